"""Ground states of one-dimensional quantum systems, found three ways and cross-checked.

__init__.pyi lists the public names. Each is imported on first use, so that `qground --help` is quick.
"""

import os

import lazy_loader

from qground import aliases

__version__ = "0.2.0"

if os.environ.get("QGROUND_UNCOMPILED", "0") not in ("", "0"):
    from qground.solvers.compiled import use_sources

    use_sources()

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__all__.append("__version__")
__getattr__ = aliases.install(__getattr__)
