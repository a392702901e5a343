"""Offers: the shapes that semdbg can write for a Python program that has none."""

from __future__ import annotations

from semdbg_dap.client import Arguments
from semdbg_dap.inspection import Inspection
from semdbg_dap.transport import Json
from semdbg_knowledge.source.errors import InputError
from semdbg_knowledge.spec.spec import type_shapes_turtle
from semdbg_knowledge.watches.evaluator import WatchEvaluator


def offered(evaluator: WatchEvaluator) -> list[str]:
    """The kinds of offer. Nothing is learnt yet, so this is cheap at every stop."""
    schema, spec = evaluator.state.schema, evaluator.spec
    if schema.hints is None or evaluator.settings.shapes:
        return []
    return ["types", "inferred"] if not spec.hints and type_shapes_turtle(schema) else ["inferred"]


def offer(inspection: Inspection, arguments: Arguments) -> Json:
    """One offer's shapes as Turtle, and the file in which a launch would find them."""
    from semdbg_debugger.learning import learn_from_history

    session, kind = inspection.session, arguments.need("kind", str)
    session.reload()
    evaluator = session.evaluator
    if kind == "types":
        text = type_shapes_turtle(evaluator.state.schema)
        if not text:
            raise InputError("no class of the program has a type hint that can be checked")
    elif kind == "inferred":
        draft = learn_from_history(session.control)
        if draft.is_thin:
            raise InputError("too few objects were seen, so there is nothing to infer; let the program run further")
        text = draft.file()
    else:
        raise InputError(f"'kind' must be types or inferred, not '{kind}'")
    assert evaluator.files
    return {"text": text, "file": str(evaluator.files.companion)}
