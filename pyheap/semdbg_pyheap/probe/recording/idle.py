"""Hooks that record nothing: for a child process that is not watched, and for the time after the program's end."""

from __future__ import annotations

from typing import Any

# One expression, so that a pickle can carry it to a process that has no probe.
IDLE_HOOKS = """(lambda types, operator, functools, threading, keys: types.SimpleNamespace(
    **dict.fromkeys(
        "line loop enter enter_1 enter_2 enter_3 enter_4 enter_5 enter_6 enter_reading enter_delegating enter_module "
        "enter_lambda leave_kept fail last_call set_element unbound read_globals set_attribute changed_in_place "
        "globals".split(),
        lambda *values: None,
    ),
    **dict.fromkeys(
        "leave keep suspend resume new made arrived taken initialising operand callee source expose element".split(),
        lambda value, *others: value,
    ),
    **dict.fromkeys("leave_lambda set_local set_shared set_nonlocal set_global".split(), lambda *values: values[-1]),
    NameError=NameError,
    then=lambda value: [value].pop,
    set_item=lambda value, holder, key: functools.partial(operator.setitem, holder, key, value),
    delete_item=lambda holder, key: functools.partial(operator.delitem, holder, key),
    element_keeping_key=lambda holder, key, *sign: keys.append((threading.get_ident(), key)) or holder,
    kept_key=lambda: keys.pop(max(n for n, each in enumerate(keys) if each[0] == threading.get_ident()))[1],
    attribute=lambda holder, *others: type("Attribute", (), {
        "__getitem__": staticmethod(functools.partial(getattr, holder)),
        "__setitem__": staticmethod(functools.partial(setattr, holder)),
        "__delitem__": staticmethod(functools.partial(delattr, holder)),
    })(),
))(*map(__import__, ("types", "operator", "functools", "threading")), [])"""


def make_idle() -> Any:
    return eval(IDLE_HOOKS, {})
