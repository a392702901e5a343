"""Plants an internal fault in the real command."""

import sys

CAUSE = "ZeroDivisionError: planted on two lines"
_PLANTING = """
import pkgutil

def planted_fault(*arguments, **keywords):
    raise ZeroDivisionError("planted\\non two lines")

setattr(pkgutil.resolve_name({owner!r}), {name!r}, planted_fault)
from semdbg.cli.main import main
main()
"""


def faulty_semdbg(function):
    """The command line of a semdbg in which a function, given as `module:Class.method` or `module:name`, raises."""
    owner, _, name = function.replace(":", ".").rpartition(".")
    return [sys.executable, "-c", _PLANTING.format(owner=owner, name=name)]


def has_traceback(log):
    return "Traceback (most recent call last):" in log and "in planted_fault" in log
