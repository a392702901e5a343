"""Answers the requests about a paused Python program from our copy of its heap. That runs none of its code."""

from __future__ import annotations

import ast
from collections.abc import Sequence
from itertools import islice

from semdbg_dap.breakpoints import data_id
from semdbg_dap.client import Arguments, Client
from semdbg_dap.inspection import Inspection
from semdbg_dap.python.travel import Travel
from semdbg_dap.transport import Json
from semdbg_dap.variables import Container, Variables
from semdbg_debugger.session import Session
from semdbg_knowledge.rdf.terms import NULL, Node, iri_of, quoted
from semdbg_knowledge.source.errors import InputError
from semdbg_knowledge.states.copies.nodes import HeapNode, prog
from semdbg_pyheap.replay.editor import EditorRuntime

OURS = 1 << 30  # our frames and references count up from here, and debugpy's from 1


class PythonVariables(Variables):
    """Shows all the elements of a container, page by page, under their keys."""

    def variable(self, name: str, node: Node | None, expression: str | None = None, depth: int | None = None) -> Json:
        variable = super().variable(name, node, expression, depth)
        if node is NULL:
            return variable | {"value": "None", "type": "NoneType"}
        if not isinstance(node, HeapNode) or not node.content.members or not node.content.cls.container:
            return variable
        content = node.content
        keys: list[Node] = []
        members: list[Node] = []

        def element(index: int) -> Json:
            if not members:
                keys[:], members[:] = content.keys, content.members
            key = keys[index] if keys else None
            path = expression and type(key) in (int, str) and f"{expression}[{key!r}]"
            label = f"[{self._display.brief(key)}]" if keys else f"member {index + 1}"
            return self.variable(label, members[index], path or None, depth)

        def fields() -> list[Json]:
            named = ((key, value) for key, value in self._state.fields(node) if key.isidentifier())
            own = [(key, value) for key, value in named if prog(key) in content.fields]
            return [self.variable(key, value, expression and f"{expression}.{key}", depth) for key, value in own]

        reference = self._add(Container(fields, len(content.members), element, holder=node, depth=depth))
        return variable | {"variablesReference": reference, "indexedVariables": len(content.members)}

    def scope_of(self, variables: Sequence[tuple[str, Node]], depth: int) -> int:
        return self._add(Container(lambda: [self.variable(*each, each[0], depth) for each in variables], holder=depth))


class PythonInspection(Inspection):
    """At the present, a frame's id is debugpy's. In the past it is ours, and so are the stack and the variables."""

    variables: PythonVariables

    def __init__(self, session: Session, runtime: EditorRuntime, client: Client, travel: Travel) -> None:
        super().__init__(session, client, [])
        self.variables = PythonVariables(session, OURS)
        self._recorded, self._travel = runtime, travel

    def depth(self, arguments: Arguments) -> int:
        self._travel.refresh()
        runtime, frame = self._recorded, arguments.get("frameId", int)
        if frame is not None and frame > OURS:
            return super().depth(Arguments({"frameId": frame - OURS}))
        return runtime.depth if runtime.is_past else runtime.select(frame)

    def stack_trace(self, arguments: Arguments) -> Json:
        """Only the thread that took the step is shown."""
        if arguments.get("threadId", int) != self._travel.thread:
            return {"stackFrames": [], "totalFrames": 0}
        body = super().stack_trace(arguments)
        for frame in body["stackFrames"]:
            is_returning = frame["id"] == self._recorded.depth and self._recorded.site.is_return
            frame.update(id=frame["id"] + OURS, name=frame["name"] + (" (returning)" if is_returning else ""))
            del frame["endLine"], frame["endColumn"]
        return body

    def scopes(self, arguments: Arguments) -> Json:
        runtime, depth = self._recorded, self.depth(arguments)
        own, variables = runtime.local_names(depth), runtime.variables(depth)
        is_alias = "self" in own and "this" not in own
        groups = {
            "Locals": [each for each in variables if each[0] in own],
            "Globals": [each for each in variables if each[0] not in own and not (is_alias and each[0] == "this")],
        }
        when = f"recorded at step {runtime.step:,}" if runtime.is_past else "from semdbg's copy"
        return {
            "scopes": [
                {"name": f"{name} ({when})", "variablesReference": self.variables.scope_of(group, depth)}
                | {"expensive": False}
                for name, group in groups.items()
                if group or (name == "Globals" and not own)
            ]
        }

    def set_variable(self, arguments: Arguments) -> Json:
        holder = self.variables.container(arguments.need("variablesReference", int)).holder
        if self._recorded.is_past:
            raise InputError("the past cannot be changed; go forwards to the present first")
        if not isinstance(holder, HeapNode):
            raise InputError("an answer cannot be changed; set the attributes of its objects instead")
        name = arguments.need("name", str)
        is_element = name.startswith("[")
        self._recorded.assign_to(holder, is_element, _key(name) if is_element else name, arguments.need("value", str))
        self._travel.refresh()
        self._after_edit(-1)
        content = holder.content
        node = content.value_of(prog(name)) if not is_element else self._element(holder, _key(name))
        return {key: value for key, value in self.variables.variable(name, node).items() if key != "name"}

    def _element(self, holder: HeapNode, key: object) -> Node | None:
        self._recorded.variables(self._recorded.depth)
        pairs = zip(holder.content.keys, holder.content.members, strict=False)
        return next(islice((value for each, value in pairs if each == key), 1), None)

    def data_breakpoint_info(self, arguments: Arguments) -> Json:
        """The `name` is an attribute or a key of the object behind the reference; without one, a whole path."""
        name, reference = arguments.need("name", str), arguments.get("variablesReference", int)
        depth = self.depth(arguments)
        holder: Node | int | None = None
        if reference:
            holder = (
                self.variables.container(reference).holder if reference > OURS else self._recorded.object_of(reference)
            )
        elif name.endswith("]") and "[" in name:
            holder, name = self.session.object_named(name.rpartition("[")[0], depth), name.rpartition("[")[2][:-1]
        elif "." in name:
            holder, name = self.session.field_named(name, depth)
        if not isinstance(holder, HeapNode):
            return {"dataId": None, "description": "only an attribute or an element can be watched"}
        shown = self.session.evaluator.display.brief(holder)
        if holder.content.value_of(prog(name)) is not None:
            return _info(holder, name, f"{shown}.{name}")
        key = _key(name, strict=False)
        if key is None or self._element(holder, key) is None:
            return {"dataId": None, "description": f"{shown} stores no attribute or element {name}"}
        label = f"[{quoted(key) if isinstance(key, str) else key}]"
        return _info(holder, label, shown + label)


def _info(holder: Node, name: str, description: str) -> Json:
    return {"dataId": data_id(iri_of(holder) or "", name), "description": description, "accessTypes": ["write"]}


def _key(name: str, strict: bool = True) -> int | str | None:
    """The key of an element that we show as `[3]` or `["a"]`, and debugpy as `003` or `'a'`."""
    text = name[1:-1] if name.startswith("[") else name
    try:
        key = int(text) if text.isdigit() else ast.literal_eval(text)
    except (ValueError, SyntaxError):
        key = None
    if type(key) in (int, str):
        return key
    if strict:
        raise InputError("only an element whose key is a number or a string can be set here")
    return None
