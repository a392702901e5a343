"""semdbg, a semantic debugger. What this module exports is the public Python API."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from semdbg.api.results import Report, Row, Rows, SemdbgWarning, Violation
    from semdbg.api.runs import Run, load
    from semdbg.api.states import State, assert_conforms, lift
    from semdbg_knowledge.source.errors import SemdbgError
else:

    def __getattr__(name):
        """Imports the API on first use, so that neither the command line nor pytest waits for it."""
        if name not in __all__:
            raise AttributeError(f"module 'semdbg' has no attribute '{name}'")
        return getattr(import_module("semdbg.api"), name)

    def __dir__():
        return __all__


__version__ = "0.1.0"
__all__ = [
    "Report",
    "Row",
    "Rows",
    "Run",
    "SemdbgError",
    "SemdbgWarning",
    "State",
    "Violation",
    "__version__",
    "assert_conforms",
    "lift",
    "load",
]
