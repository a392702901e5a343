"""Checks a `simulate` against the model description of its unit."""

from __future__ import annotations

from semdbg_knowledge.source.errors import Diagnostic, InputError
from semdbg_knowledge.source.places import Place
from semdbg_smol.syntax import tree
from semdbg_smol.types.expressions import ExpressionChecker
from semdbg_smol.types.system import BASIC, Type
from semdbg_smol.units.mentions import OWN_FIELDS, written_path
from semdbg_smol.units.models import MissingUnitError, Model, find_model


def check_simulate(scope: ExpressionChecker, command: tree.Command, wanted: Type, written: tree.Type | None) -> None:
    """Reports what does not fit the unit. `wanted` is the target's type, which the statement may have `written`."""
    model = _model(scope, command)
    declared = {name: kind for name, _, kind in wanted.ports or ()}
    for name, value in zip(command.ports, command.arguments[1:], strict=True):
        try:
            if model:
                kind = BASIC[model.starting_variable(name.text, name.place).smol_type or "Object"]
                scope.require_value(value, kind, f"the port {name.text}")
            elif name.text in declared:  # the others are the unit's parameters, which only its file knows
                scope.require_value(value, declared[name.text], f"the port {name.text}")
        except InputError as error:
            scope.diagnostics.append(error.diagnostic)
    if not model:
        return
    places = {port.text: port.place for port in (written and written.ports) or ()}
    try:
        model.require_start_values([name.text for name in command.ports], command.place)
    except InputError as error:
        scope.diagnostics.append(error.diagnostic)
    for port, direction, kind in sorted(wanted.ports or (), key=lambda each: each[:2]):
        if port not in OWN_FIELDS:
            _check_port(scope, model, port, direction, kind, places.get(port, command.arguments[0].place))


def _model(scope: ExpressionChecker, command: tree.Command) -> Model | None:
    path = written_path(command)
    try:
        return None if path is None else find_model(path, command.arguments[0].place)
    except MissingUnitError as error:
        scope.diagnostics.append(Diagnostic(error.message, error.place))
    except InputError as error:
        scope.diagnostics.append(error.diagnostic)
    return None


def _check_port(scope: ExpressionChecker, model: Model, name: str, direction: str, kind: Type, place: Place) -> None:
    try:
        variable = model.variable(name, place)
    except InputError as error:
        scope.diagnostics.append(error.diagnostic)
        return
    fits = variable.is_writable if direction == "in" else variable.causality != "input"
    if not fits:
        scope.fail(f"{name} is {variable.role} of {model.path.name}, so it cannot be an {direction} port", place)
    elif kind.name not in (variable.smol_type, "?"):
        scope.fail(f"the port {name} of {model.path.name} is {variable.smol_type}, not {kind}", place)
