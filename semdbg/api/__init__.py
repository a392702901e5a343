"""The library. `semdbg/__init__.py` says which of its names are public."""

from semdbg.api.results import Report, Row, Rows, SemdbgWarning, Violation
from semdbg.api.runs import Run, load
from semdbg.api.states import State, assert_conforms, lift
from semdbg_knowledge.source.errors import SemdbgError

__all__ = [
    "Report",
    "Row",
    "Rows",
    "Run",
    "SemdbgError",
    "SemdbgWarning",
    "State",
    "Violation",
    "assert_conforms",
    "lift",
    "load",
]
