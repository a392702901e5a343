"""semdbg, a semantic debugger. What this module exports is the public Python API."""

__version__ = "0.1.0"

__all__ = ["__version__"]
