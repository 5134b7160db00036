"""An input solved over the values of some of its keys."""
