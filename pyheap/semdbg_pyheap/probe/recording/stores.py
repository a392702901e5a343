"""The hooks for assignments to attributes, elements and globals, and for the subscripts that write as they read."""

from __future__ import annotations

import operator
from _thread import get_ident
from functools import partial
from types import FunctionType, ModuleType
from typing import Any, Callable

from ..log_format import ARRIVED, ENTRY, FIELD, MISSING, SPLICE
from ..stacks import namespace_of
from .audit import Auditor
from .changes import Shadow, WeakShadow
from .classes import ABSENT, NATIVE, is_package
from .containers import Containers
from .outside import Outside, Target
from .shadows import Shadows
from .turns import Turns

_IN_PLACE = {"+": "__iadd__", "-": "__isub__", "*": "__imul__", "|": "__ior__", "&": "__iand__", "^": "__ixor__"}
_NOTHING_LEFT: Callable[[], Any] = tuple  # for the program to call, where the hook has done the store itself


class Stores:
    """Logs what an assignment has written."""

    def __init__(self, shadows: Shadows, auditor: Auditor, turns: Turns) -> None:
        self.shadows, self.auditor, self._turns = shadows, auditor, turns
        self._log, self._classes, self._code = shadows.log, shadows.classes, shadows.code
        self._steps, self._heap, self._weak, self._bare = self._log.steps, self._log.heap, shadows.weak, shadows.bare
        self._refs, self._modules = shadows.refs, auditor.modules
        self.containers = Containers(shadows, auditor)
        self._owners: dict[int, WeakShadow] = {}  # of the `__dict__`s that the program has asked for, by their address
        self._operands: dict[
            int, tuple[Any, ...]
        ] = {}  # by thread: the right side of a `|=`, until it has been applied
        self._keys: dict[int, list[Any]] = {}

    # Attributes

    def set_attribute(self, holder: Any, name: str, sign: str | None = None) -> None:
        """Reads an attribute back. With an operator's `sign`, its value may also have been changed in place."""
        if self._log.is_careful and self._turns.must_wait():
            return self._turns.take(self.set_attribute, holder, name, sign)  # type: ignore[no-any-return]
        shadow: Shadow | None = self._weak.get(id(holder)) or self.shadows.find(holder)
        if shadow is None:
            return self._set_unknown(holder, name, sign)
        shape = shadow.shape
        try:
            if shape.has_plain_dict:
                value = holder.__dict__[name]
            elif name in shape.slots:
                value = shape.slots[name](holder)
            else:
                value = dict.get(shape.get_dict(holder), name, ABSENT) if shape.get_dict else ABSENT
        except (AttributeError, KeyError, TypeError):  # it was deleted, or the object has changed its class
            value = ABSENT
        if value is ABSENT:
            return self._set_unusual(holder, shadow, name, sign)
        if sign == ARRIVED:
            held, value = [value], None  # vetting counts the references
            (value,) = self.shadows.vetted_codes(held)
        elif type(value) is not int and value is not None:
            if sign:
                self.changed_in_place(value, sign)
            value = self._refs.get(id(value)) or self._code(value)
        old = shadow.fields.get(name, MISSING)
        if old != value:
            self._heap.extend((len(self._steps), FIELD, shadow.ref, name, old, value))
            shadow.fields[name] = value
            if self._owners:
                self._read_dict_of(holder, shadow, name)
        return None

    def _set_unknown(self, holder: Any, name: str, sign: str | None) -> None:
        """The holder has no fields in the state, but it may be a module, and a value that it holds may be there."""
        if issubclass(type(holder), ModuleType) and id(namespace_of(holder)) in self._modules:
            namespace = namespace_of(holder)
            if name.isidentifier() and not name.endswith("__"):
                self.set_global(namespace, name, namespace.get(name, ABSENT))
        is_class = issubclass(type(holder), type)
        if is_class:
            self.auditor.bodies.written(holder, name)
        elif type(holder) is FunctionType:
            self.auditor.is_dirty = True  # it may hold something now, and be a global that the state has left out
        if sign and sign != ARRIVED:
            kind = self._classes.kind(self._classes.shape(holder if is_class else type(holder)))
            own = namespace_of(holder) if issubclass(type(holder), ModuleType) else {}
            if kind.get_dict and not is_class:
                own = kind.get_dict(holder)
            self.changed_in_place(dict.get(own, name, kind.lookup(name, None)), sign)

    def _set_unusual(self, holder: Any, shadow: Shadow, name: str, sign: str | None) -> None:
        """The attribute was deleted or is a descriptor's, or a `__setattr__` has had its say."""
        shape = shadow.shape
        if shape.is_code:
            return self._set_unknown(holder, name, sign)
        authors = self._classes.author(shape, "__setattr__"), self._classes.author(shape, name)
        if package := next(filter(is_package, authors), None):
            self.auditor.after_store(holder, shadow, package)
        elif name in ("__class__", "__dict__") or self._classes.kind(shape).extras:
            self.shadows.refresh(holder, shadow)
        else:
            self._read_field(holder, shadow, name)
        if name == "__dict__":
            self.expose(holder)
        elif self._owners:
            self._read_dict_of(holder, shadow, name)
        if sign and sign != ARRIVED:
            self.auditor.is_dirty = True
            self._set_unknown(holder, name, sign)
        return None

    def _read_field(self, holder: Any, shadow: Shadow, name: str) -> None:
        """Reads one attribute, wherever it is stored. A recorded setter's other writes have had their own barriers."""
        kind = self._classes.kind(shadow.shape)
        if shadow.shape.type_id != id(type(holder)) or kind.is_enum:
            self.auditor.catch_up(holder, shadow)
            return
        try:
            value = kind.slots[name](holder) if name in kind.slots else ABSENT
        except AttributeError:
            value = ABSENT
        if value is ABSENT and kind.get_dict:
            value = dict.get(kind.get_dict(holder), name, ABSENT)
        is_kept = shadow.shape.base is tuple or name in self.shadows.computed.get(shadow.ref, ())
        if value is not ABSENT or not is_kept:
            self.shadows.set_field(shadow, name, self._code(value))

    def attribute(self, holder: Any, name: str, sign: str | None = None) -> Target:
        after = partial(self.set_attribute, holder, name, sign)
        return Target(partial(getattr, holder), partial(setattr, holder), partial(delattr, holder), after)

    def expose(self, holder: Any) -> Any:
        """Notes that the program is about to get at an object's `__dict__`, and may write there."""
        shadow = self._weak.get(id(holder))
        if (
            shadow is not None
            and (get_dict := self._classes.kind(shadow.shape).get_dict)
            and shadow.shape.type_id == id(type(holder))
        ):
            if len(self._owners) > 2 * len(self._weak):
                self._owners = {address: each for address, each in self._owners.items() if each() is not None}
            self._owners[id(get_dict(holder))] = shadow
            self._turns.take(self.auditor.catch_up, holder, shadow)
        return holder

    def _read_dict_of(self, holder: Any, shadow: Shadow, name: str) -> None:
        """An object's `__dict__` may be in the state as a dict too."""
        get_dict = self._classes.kind(shadow.shape).get_dict
        attributes = get_dict(holder) if get_dict else None
        if id(attributes) in self._owners and (own := self.shadows.find(attributes)):
            self.shadows.refresh(attributes, own)

    def _read_owner(self, namespace: Any) -> None:
        """After a write to a dict that may hold an object's attributes or a module's globals."""
        if id(namespace) in self._modules:
            self.auditor.read_globals(namespace)
        elif (shadow := self._owners.get(id(namespace))) is not None:
            if (owner := shadow()) is None:
                del self._owners[id(namespace)]
            else:
                self.shadows.refresh(owner, shadow)

    def set_global(self, namespace: dict[str, Any], name: str, value: Any) -> Any:
        if self._log.is_careful and self._turns.must_wait():
            return self._turns.take(self.set_global, namespace, name, value)
        module = self._modules.get(id(namespace))
        if module is not None:
            code = value if type(value) is int else self.auditor.global_code(value)
            self.shadows.set_field(module[1], name, code)
        return value

    def read_globals(self, namespace: dict[str, Any]) -> None:
        self._turns.take(self.auditor.read_globals, namespace)

    # Elements

    def set_item(self, value: Any, holder: Any, key: Any) -> Callable[[], Any]:
        """Does the store if that can neither fail nor call anything. Otherwise it gives it back to the program."""
        if self._log.is_careful and self._turns.must_wait():
            return self._turns.take(self.set_item, value, holder, key)  # type: ignore[no-any-return]
        kind, shadow = type(holder), self._bare.get(id(holder))
        is_known = shadow is not None and shadow.shape.exact is kind
        if kind is dict and (type(key) is str or type(key) is int) and is_known:
            assert shadow
            items = shadow.items
            old = items.get(key, MISSING)
            is_namespace = id(holder) in self._owners or id(holder) in self._modules
            if (old is not MISSING or key not in holder) and not is_namespace:  # else the key is there as 1.0 or True
                new = value if type(value) is int else self._code(value)
                if old != new:
                    self._heap.extend((len(self._steps), ENTRY, shadow.ref, key, old, new))
                    items[key] = new
                    if shadow.index is not None:
                        shadow.index[key] = key
                holder[key] = value
                return _NOTHING_LEFT
        elif kind is list and type(key) is int and is_known:
            assert shadow
            items = shadow.items
            if -len(items) <= key < len(items) == len(holder):
                old, new = items[key], value if type(value) is int else self._code(value)
                if old != new:
                    self._heap.extend((len(self._steps), SPLICE, shadow.ref, key % len(items), (old,), (new,)))
                    items[key] = new
                holder[key] = value
                return _NOTHING_LEFT
        return self._outside(operator.setitem, "__setitem__", holder, (key, value))

    def delete_item(self, holder: Any, key: Any) -> Callable[[], Any]:
        if type(holder) is list and type(key) is int and not self._log.is_careful:
            shadow = self.shadows.find(holder)
            if shadow is not None and -len(holder) <= key < len(holder) == len(shadow.items):
                self.shadows.splice(shadow, key % len(holder), 1, [])
                del holder[key]
                return _NOTHING_LEFT
        return self._turns.take(self._outside, operator.delitem, "__delitem__", holder, (key,))  # type: ignore[no-any-return]

    def _outside(self, function: Any, name: str, holder: Any, arguments: tuple[Any, ...]) -> Callable[[], Any]:
        after = self.operation(name, holder, arguments, is_dispatched=True)
        if after is None:
            return partial(function, holder, *arguments)
        return Outside(function, (holder, *arguments), self._turns.later(lambda result, is_sole: after(result))).start()

    def operation(
        self, name: str, holder: Any, arguments: tuple[Any, ...], is_dispatched: bool
    ) -> Callable[[Any], None] | None:
        """Prepares for an operation on an object, and gives what must follow it with the result, if anything.

        If it `is_dispatched`, the holder's class decides whose code runs. Otherwise that is a built-in type's method.
        """
        if name in ("__setattr__", "__delattr__"):
            is_named = bool(arguments) and type(arguments[0]) is str
            return (lambda result: self.set_attribute(holder, arguments[0])) if is_named else None
        shadow = self.shadows.find(holder)
        is_namespace = self.is_namespace(holder)
        if shadow is None:
            if is_namespace:
                return lambda result: self._read_owner(holder)
            return None if is_dispatched else _ignore if self._classes.shape(type(holder)).container else None
        author = self._classes.author(shadow.shape, name) if is_dispatched else NATIVE
        if author == NATIVE and shadow.shape.base:
            if id(holder) not in self.shadows.changing:
                self.containers.before(name, shadow, holder)
            self.shadows.changing.append(id(holder))
            return partial(self._after_operation, name, shadow, holder, arguments, is_namespace)
        if not is_dispatched or not (author == NATIVE or is_package(author)):
            return None
        handed = self.auditor.handed([holder, *arguments])
        within = self.auditor.before_call(handed, author or "")
        return lambda result: self._after_library(handed, within, author or "")

    def _after_library(self, handed: list[Any], within: set[int] | None, package: str) -> None:
        self.auditor.after_call(handed, within, package)
        self._turns.note_call_back()

    def _after_operation(
        self, name: str, shadow: Shadow, holder: Any, arguments: tuple[Any, ...], is_namespace: bool, result: Any
    ) -> None:
        self.shadows.changing.remove(id(holder))
        if name == "__setitem__" and shadow.shape.container == "mapping" and result is not ABSENT:
            self.containers.stored(shadow, holder, *arguments)
        else:
            self.containers.after(name, shadow, holder, arguments, result)
        if is_namespace:
            self._read_owner(holder)

    def is_namespace(self, holder: object) -> bool:
        """Whether it may hold an object's attributes or a module's globals."""
        return id(holder) in self._owners or id(holder) in self._modules

    def is_in_step(self, container: Any) -> bool:
        """Whether a built-in container has its shadow's size, if it has a shadow."""
        shadow = self.shadows.find(container)
        return shadow is None or len(shadow.items) == len(container)

    def mutated(self, name: str, container: Any, arguments: tuple[Any, ...], result: Any) -> None:
        """After a method of a built-in container."""
        if (shadow := self.shadows.find(container)) is not None:
            self.containers.after(name, shadow, container, arguments, result)
        if self.is_namespace(container):
            self._read_owner(container)

    def source(self, holder: Any) -> Any:
        """The object of a subscript that is read."""
        kind = type(holder)
        if kind is list or kind is dict or kind is tuple or kind is str:
            return holder
        shadow = self.shadows.find(holder)
        if shadow is None:
            return holder
        author = self._classes.author(shadow.shape, "__getitem__")
        if is_package(author):
            after = self._turns.take(self.operation, "__getitem__", holder, (), True)
            return Target(partial(operator.getitem, holder), None, None, partial(self._turns.take, after, None))
        if (
            author == NATIVE
            and shadow.shape.base is dict
            and self._classes.author(shadow.shape, "__missing__") == NATIVE
        ):
            return Target(partial(operator.getitem, holder), None, None, partial(self._after_default, shadow, holder))
        return holder

    def _after_default(self, shadow: Shadow, holder: Any) -> None:
        if dict.__len__(holder) != len(shadow.items):
            self._turns.take(self.containers.after, "__missing__", shadow, holder, (), None)

    def element(self, holder: Any, key: Any, sign: str | None = None) -> Target:
        """The object of a subscript that is the target of anything but a simple assignment."""
        shadow = self.shadows.find(holder)
        library = None
        if shadow is not None and (
            not shadow.shape.base or is_package(self._classes.author(shadow.shape, "__setitem__"))
        ):
            library = self._turns.take(self.operation, "__setitem__", holder, (key,), True)
        after = partial(self._turns.take, library, None) if library else partial(self._read_element, holder, key, sign)
        return Target(partial(operator.getitem, holder), partial(operator.setitem, holder), None, after)

    def element_keeping_key(self, holder: Any, key: Any, sign: str | None = None) -> Target:
        """Like `element`, for a key that must not be evaluated twice. `kept_key` gives it back at once."""
        target = self.element(holder, key, sign)
        self._keys.setdefault(get_ident(), []).append(key)
        return target

    def kept_key(self) -> Any:
        return self._keys[get_ident()].pop()

    def set_element(self, holder: Any, key: Any, sign: str | None = None) -> None:
        """Reads `holder[key]` back, where the program can name both again."""
        shadow = self.shadows.find(holder)
        if type(holder) is dict and (type(key) is str or type(key) is int) and shadow and not self._log.is_careful:
            value, old = holder.get(key), shadow.items.get(key)
            if type(value) is int and type(old) is int and not self.is_namespace(holder):
                self.shadows.set_entry(shadow, key, value)
                return
        author = self._classes.author(shadow.shape, "__setitem__") if shadow and type(holder) is not list else None
        if shadow and author and is_package(author):
            self._turns.take(self.auditor.after_store, holder, shadow, author)
        else:
            self._read_element(holder, key, sign)

    def _read_element(self, holder: Any, key: Any, sign: str | None) -> None:
        if self._log.is_careful and self._turns.must_wait():
            return self._turns.take(self._read_element, holder, key, sign)  # type: ignore[no-any-return]
        shadow, value = self.shadows.find(holder), ABSENT
        base = self._classes.shape(type(holder)).base
        if sign == ARRIVED:
            sign = None
            if base is dict and shadow is not None and self.containers.keys.can_look_up(key):
                self.shadows.vetted_codes([dict.get(holder, key)])
        elif sign and base is dict and shadow is not None:
            self._after_default(shadow, holder)  # a default is new, though it may have a dead object's address
        if base is dict and self.containers.keys.can_look_up(key):
            value = dict.get(holder, key, ABSENT)
        elif (
            sign and base in (list, tuple) and type(key) is int and -base.__len__(holder) <= key < base.__len__(holder)
        ):
            value = base.__getitem__(holder, key)
        if sign and type(value) is not int:
            self.changed_in_place(value, sign)
        if shadow is not None and base is dict:
            self.containers.stored(shadow, holder, key, value)
        elif shadow is not None and base and base is not tuple:
            self.containers.after("__setitem__", shadow, holder, (key,), None)
        if self.is_namespace(holder):
            self._read_owner(holder)
        return None

    # Operators in place

    def operand(self, value: Any) -> Any:
        """The right side of `|=`, `-=` or `^=`, which says where a set or a dict can have changed."""
        kind = type(value)
        if kind is set or kind is dict or kind is frozenset:
            self._operands[get_ident()] = (value,)
        return value

    def changed_in_place(self, value: Any, sign: str) -> None:
        """After `x += …` and its like. The value is that of `x` afterwards: the old one changed, or a new one."""
        operands = self._operands.pop(get_ident(), ()) if self._operands else ()
        if type(value) is not int and (shadow := self.shadows.find(value)) is not None:
            self._turns.take(self._read_changed, value, shadow, _IN_PLACE[sign], operands)

    def _read_changed(self, value: Any, shadow: Shadow, name: str, operands: tuple[Any, ...]) -> None:
        author = self._classes.author(shadow.shape, name)
        if author == NATIVE and shadow.shape.base:
            if operands or shadow.shape.container == "sequence":
                self.containers.after(name, shadow, value, operands, None)
            else:
                self.shadows.refresh(value, shadow)
            self._read_owner(value)
        elif author is not None and is_package(author):
            self.auditor.after_store(value, shadow, author)
        elif author is None and type(shadow) is not WeakShadow:
            self.shadows.vet(value, shadow, is_sole=True)


def _ignore(result: object) -> None:
    """What follows an operation on a container that is not in the state."""
