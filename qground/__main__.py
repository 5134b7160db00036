"""`python -m qground` is the `qground` command."""

from qground.cli import main

if __name__ == "__main__":
    main()
