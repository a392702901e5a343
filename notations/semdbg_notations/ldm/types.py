"""Types, and their lattice. A name only abbreviates: two types are the same if their structure is."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import TypeAlias


@dataclass(frozen=True, eq=False)
class Base:
    """A built-in type. There is one object for each."""

    name: str


@dataclass(frozen=True, eq=False)
class RecordType:
    """The type of all that has at least these fields, and is in each of these classes of the program or an ontology."""

    fields: Mapping[str, Type] = field(default_factory=dict)
    classes: tuple[str, ...] = ()
    name: str = ""


@dataclass(frozen=True, eq=False)
class VariantType:
    """The type of the variants that have one of these labels, with a value of that label's type."""

    fields: Mapping[str, Type]
    name: str = ""


@dataclass(frozen=True, eq=False)
class FunctionType:
    """The type of the functions of one argument."""

    takes: Type
    gives: Type
    name: str = ""


Type: TypeAlias = Base | RecordType | VariantType | FunctionType

BASES = {name: Base(name) for name in ("int", "bool", "string", "double", "null", "any")}
INT, BOOL, STRING, DOUBLE, NULL_TYPE, ANY = BASES.values()
_REMEMBERED = 4096  # abbreviations share their parts, so a walk without memory can take exponential time


def shown(type_: Type) -> str:
    """The type as messages show it: by its name, if it has one."""
    return type_.name or spelt_out(type_)


def spelt_out(type_: Type) -> str:
    """The type by its structure, even if it has a name."""
    if isinstance(type_, Base):
        return type_.name
    if isinstance(type_, FunctionType):
        is_nested = isinstance(type_.takes, FunctionType) and not type_.takes.name
        takes = f"({shown(type_.takes)})" if is_nested else shown(type_.takes)
        return f"{takes} -> {shown(type_.gives)}"
    fields = "; ".join(f"{label}: {shown(each)}" for label, each in type_.fields.items())
    if isinstance(type_, VariantType):
        return f"{{{fields}}}"
    parts = list(type_.classes)
    if fields or not parts:
        parts.append(f"[{fields}]")
    return " and ".join(parts)


@lru_cache(_REMEMBERED)
def is_subtype(sub: Type, sup: Type) -> bool:
    match sub, sup:
        case RecordType(has, classes), RecordType(wanted, wanted_classes):
            return {*wanted_classes} <= {*classes} and all(
                label in has and is_subtype(has[label], each) for label, each in wanted.items()
            )
        case VariantType(has), VariantType(allowed):
            return all(label in allowed and is_subtype(each, allowed[label]) for label, each in has.items())
        case FunctionType(takes, gives), FunctionType(given, wanted_result):
            return is_subtype(given, takes) and is_subtype(gives, wanted_result)
    return sub is sup or sup is ANY


def is_same(one: Type, other: Type) -> bool:
    return is_subtype(one, other) and is_subtype(other, one)


@lru_cache(_REMEMBERED)
def _is_data(type_: Type) -> bool:
    """Whether no function type stands anywhere in the type."""
    if isinstance(type_, RecordType | VariantType):
        return all(map(_is_data, type_.fields.values()))
    return isinstance(type_, Base)


@lru_cache(_REMEMBERED)
def may_fit(actual: Type, wanted: Type) -> bool:
    """Whether `actual` is a subtype of `wanted`, or only the state can tell.

    Nothing of unknown type passes for a function, so that all calls end.
    """
    match actual, wanted:
        case RecordType(has, classes), RecordType(fields):
            return all(
                (classes or label in has) and may_fit(has.get(label, ANY), each) for label, each in fields.items()
            )
        case VariantType(has), VariantType(allowed):
            return all(label in allowed and may_fit(each, allowed[label]) for label, each in has.items())
    return _is_data(wanted) if actual is ANY else is_subtype(actual, wanted)


def _shared(
    one: Mapping[str, Type], other: Mapping[str, Type], combine: Callable[[Type, Type], Type | None]
) -> dict[str, Type | None]:
    return {label: combine(each, other[label]) for label, each in one.items() if label in other}


@lru_cache(_REMEMBERED)
def meet(one: Type, other: Type) -> Type | None:
    """The greatest type below both; None is the bottom, which has no values."""
    if is_subtype(one, other) or is_subtype(other, one):
        return one if is_subtype(one, other) else other
    match one, other:
        case RecordType(first, classes), RecordType(second, more):
            shared = _shared(first, second, meet)
            fields = {**first, **second, **{label: each for label, each in shared.items() if each}}
            return RecordType(fields, tuple(dict.fromkeys(classes + more))) if all(shared.values()) else None
        case VariantType(first), VariantType(second):
            fields = {label: each for label, each in _shared(first, second, meet).items() if each}
            return VariantType(fields) if fields else None
        case FunctionType(takes, gives), FunctionType(other_takes, other_gives):
            result = meet(gives, other_gives)
            return result and FunctionType(join(takes, other_takes), result)
    return None


@lru_cache(_REMEMBERED)
def join(one: Type, other: Type) -> Type:
    """The least type above both; `any` is the top."""
    if is_subtype(one, other) or is_subtype(other, one):
        return other if is_subtype(one, other) else one
    match one, other:
        case RecordType(first, classes), RecordType(second, more):
            fields = {label: each for label, each in _shared(first, second, join).items() if each}
            return RecordType(fields, tuple(name for name in classes if name in more))
        case VariantType(first), VariantType(second):
            shared = _shared(first, second, join)
            return VariantType({**first, **second, **{label: each for label, each in shared.items() if each}})
        case FunctionType(takes, gives), FunctionType(other_takes, other_gives):
            argument = meet(takes, other_takes)
            return FunctionType(argument, join(gives, other_gives)) if argument else ANY
    return ANY


def misfit(actual: Type, wanted: Type) -> str:
    """What an error adds to say why one type is not below another."""
    if isinstance(actual, RecordType) and isinstance(wanted, RecordType):
        for label, each in wanted.fields.items():
            if label not in actual.fields and not actual.classes:
                return f": it has no field {label}"
            if label in actual.fields and not may_fit(actual.fields[label], each):
                return f": its {label} is {shown(actual.fields[label])}, not {shown(each)}"
    return ""
