"""Every name that means something here, and the warnings for those that do not."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import cached_property
from operator import itemgetter

from semdbg_knowledge.names.standard import standard_terms
from semdbg_knowledge.rdf.datatypes import is_datatype
from semdbg_knowledge.rdf.namespaces import (
    DBG,
    LOCAL,
    OWL,
    PREDECLARED,
    PROG,
    RDF,
    RDFS,
    RUN,
    SH,
    SMOL,
    XSD,
    is_standard,
    is_the_users,
)
from semdbg_knowledge.rdf.prefixes import Prefixes
from semdbg_knowledge.rdf.terms import NULL, Iri
from semdbg_knowledge.rdf.uses import Role, Use
from semdbg_knowledge.source.errors import Code, Diagnostic, either
from semdbg_knowledge.source.places import Place
from semdbg_knowledge.source.spelling import closest, nearest
from semdbg_knowledge.states.state import Schema, Term

_AS_IN_PYTHON = {"None": "null", "True": "true", "False": "false"}
# Names that end in a number, such as `run:obj12`, are known whatever the number.
_NUMBERED = ((RUN, "obj|frame|module|class|model(?:[0-9]+_)?"), (PROG, "stmt|seq|expr|arg"), (RDF, "_"))
_PART_OF_UNIT = rf"{re.escape(RUN.base)}obj[1-9][0-9]*_(simulator|modelDescription|var_.+|.+_at[0-9]+)"
_NUMBERED_NAME = re.compile(
    "|".join([*(f"{re.escape(space.base)}({stems})[1-9][0-9]*" for space, stems in _NUMBERED), _PART_OF_UNIT])
)
CONTENTS = (RDFS.member, DBG.size, DBG.entry)  # the properties that only containers have
# The properties of containers and of their entries, by the bare names that a program's fields may have too.
CONTAINER_NAMES = {iri.local: iri for iri in (*CONTENTS, DBG.key, DBG.value, DBG.position)}
_OF_ANY_OBJECT = (*CONTENTS, SMOL.instanceOf, SMOL.models, DBG.reachable, DBG.holds, DBG.heldAs)


def no_container(cls: str, place: Place) -> Diagnostic:
    """The warning for asking a class that is no container for its contents.

    A class with `__iter__` or `__len__` looks like a container to its author, but lifting calls no code.
    """
    message = f"no {cls} is a list, tuple, set, deque or dict, so none has {place.text}"
    return Diagnostic(f"{message}; name the attribute that holds its elements", place, vacuous=True)


class Vocabulary:
    """All known names: those of a program, of its ontologies and shapes, and of the standard vocabularies.

    It resolves the names in a watch, spells names for output, and warns of those that can match nothing. `filled` are
    the names to which the ontologies give instances or values.
    """

    def __init__(self, schema: Schema, terms: Iterable[Term], prefixes: Prefixes, filled: Collection[Iri] = ()) -> None:
        self.schema = schema
        self._filled = filled
        self.prefixes = prefixes
        self.terms: dict[Iri, list[Term]] = {}
        for term in [*schema.terms, *terms, *(Term(iri, role) for iri, role in standard_terms())]:
            self.terms.setdefault(term.iri, []).append(term)

    def __contains__(self, iri: Iri) -> bool:
        return iri in self.terms or iri is RUN.entry or bool(_NUMBERED_NAME.fullmatch(iri.text))

    def roles(self, iri: Iri) -> set[Role]:
        return {term.role for term in self.terms.get(iri, ())}

    def expand(self, prefix: str, local: str) -> Iri | None:
        return self.prefixes.expand(prefix, local, self.__contains__)

    def bare(self, local: str, role: Role) -> Iri:
        """The term that a name without any prefix stands for: one of `:`, else any other that has the role."""
        default = self.expand("", local)
        assert default
        if default in self:
            return default
        if role is Role.PROPERTY and (of_containers := self.of_containers(local)):
            return of_containers  # and not a variable that happens to have this name
        others = (iri for iri in self._by_local.get(local, ()) if role is Role.ANY or role in self.roles(iri))
        return min((iri for iri in others if not self._is_unused_standard(iri, role)), key=is_standard, default=default)

    def of_containers(self, local: str) -> Iri | None:
        """The property with this local name that containers or their entries have, if the state can have any."""
        iri, schema = CONTAINER_NAMES.get(local), self.schema
        return iri if schema.classes and (iri in schema.predicates or iri in schema.computed) else None

    def _is_unused_standard(self, iri: Iri, role: Role) -> bool:
        """Whether it is a standard term that can match nothing here. A bare name never stands for such a term.

        Otherwise a field that the program lacks, such as `order`, would be taken for SHACL's, and draw no warning.
        """
        schema = self.schema
        if not is_standard(iri) or iri in self._filled or iri in schema.predicates or iri in schema.types:
            return False
        if iri in schema.computed:
            return False
        is_built_in_class = role is Role.CLASS and (is_datatype(iri) or iri in (OWL.Thing, OWL.Nothing))
        return iri is not RDF.nil and not is_built_in_class

    def namesakes(self, local: str) -> list[Iri]:
        """The terms that have this local name, in any namespace."""
        return self._by_local.get(local, [])

    def short(self, iri: Iri) -> str:
        return self.prefixes.shorten(iri.text)

    def spelt(self, iri: Iri, typed: str, declared: Mapping[str, str] | None = None) -> str | None:
        """The name under the prefix that the user has begun to type, if any; None if it has no such spelling.

        `declared` are the prefixes of a file, in which only those and the predeclared ones count.
        """
        table = self.prefixes.table if declared is None else {**PREDECLARED, **declared}
        prefix, colon, _ = typed.partition(":")
        if colon:
            namespaces = self.prefixes.defaults if not prefix and declared is None else [table.get(prefix)]
            return f"{prefix}:{iri.local}" if iri.namespace in namespaces else None
        if declared is None:
            return self.short(iri)
        fitting = sorted(prefix for prefix, namespace in table.items() if namespace == iri.namespace)
        return f"{fitting[-1]}:{iri.local}" if fitting else repr(iri)

    @cached_property
    def completion_groups(self) -> dict[tuple[bool, Role], list[tuple[str, Term]]]:
        """The terms in the order in which completion offers them, each after its local name in lower case.

        A key is (is secondary, role). The user's own names have rank 0, and all others are secondary: first those of
        rank 1 (semdbg's, datatypes, aliases and private names), and then the rest of the W3C's.
        """
        ranks = {namespace.base: 1 for namespace in (SMOL, DBG, LOCAL, XSD)}
        ranks |= {namespace.base: 2 for namespace in (RDF, RDFS, OWL, SH)}
        aliases = self.schema.aliases
        groups: dict[tuple[int, Role], list[tuple[str, Term]]] = {}
        for iri, terms in self.terms.items():
            if iri is NULL:
                rank = 0
            elif iri.namespace in ranks:
                rank = ranks[iri.namespace]
            else:
                rank = 1 if iri in aliases or iri.local[:1] in ("_", "") else 0
            groups.setdefault((rank, terms[0].role), []).append((iri.local.lower(), terms[0]))
            for term in terms[1:]:
                if term.role is not terms[0].role:
                    groups.setdefault((rank, term.role), []).append((iri.local.lower(), term))
        merged: dict[tuple[bool, Role], list[tuple[str, Term]]] = {}
        for rank, role in sorted(groups, key=itemgetter(0)):
            merged.setdefault((rank > 0, role), []).extend(sorted(groups[rank, role], key=itemgetter(0)))
        return merged

    def plain(self, iri: Iri) -> str:
        """The name as Manchester syntax writes it: without a prefix where that is unambiguous."""
        role = Role.CLASS if Role.CLASS in self.roles(iri) and is_standard(iri) else Role.ANY
        is_bare = re.fullmatch(r"[^\W\d]\w*", iri.local) and self.bare(iri.local, role) is iri
        return iri.local if is_bare else self.short(iri)

    @cached_property
    def _by_local(self) -> dict[str, list[Iri]]:
        by_local: dict[str, list[Iri]] = {}
        for iri in self.terms:
            by_local.setdefault(iri.local, []).append(iri)
        return by_local

    @cached_property
    def _namespaces(self) -> set[str]:
        """The namespaces whose terms we know: the predeclared ones, and any that has a class or a property."""
        defined = {iri.namespace for iri, terms in self.terms.items() for term in terms if term.role is not Role.ANY}
        return {*PREDECLARED.values(), *defined}

    @cached_property
    def _fields(self) -> set[Iri]:
        return {name for info in self.schema.classes.values() for name in info.properties}

    def is_field(self, iri: Iri) -> bool:
        """Whether some class of the program has it as a field."""
        return iri in self._fields

    def check(self, uses: Iterable[Use], *, foreign: bool) -> Iterator[Diagnostic]:
        """Warns of the names that can match nothing. Names in unknown namespaces are checked only if `foreign`."""
        # This runs for every name of a file at each edit, so look-ups are hoisted, and a sound name leaves early.
        terms, fields, any_role = self.terms.get, self._fields, Role.ANY
        hidden, dead_ends, previous = self.schema.hidden, self.schema.dead_ends, NULL
        for use in uses:
            known = terms(use.iri)
            if meanings := self.schema.ambiguous.get(use.iri):
                choices = either([self.short(iri) for iri in meanings])
                yield Diagnostic(f"{use.place.text} matches several classes; for one, write {choices}", use.place)
            if hidden:
                why = hidden.get(use.iri) or dead_ends.get((previous, use.iri))
                if use.role is Role.PROPERTY and not is_standard(use.iri):
                    previous = use.iri
                if why:
                    yield Diagnostic(why, use.place, vacuous=True)
                    continue
            if use.subject_classes and self._is_mistaken_for_field(use):
                yield self._missing_field(use)
                continue
            if known and (use.role is any_role or (use.role is known[0].role and use.iri not in fields)):
                continue
            if use.iri not in self:
                if foreign or use.iri.namespace in self._namespaces:
                    yield self._unknown(use)
            elif warning := self._misplaced(use):
                yield warning

    def _is_mistaken_for_field(self, use: Use) -> bool:
        """Whether a bare name, meant as a field, has resolved to a variable or to a property of frames or classes."""
        iri, classes = use.iri, use.subject_classes
        if is_the_users(iri) or use.place.text != iri.local or iri in _OF_ANY_OBJECT:
            return False
        is_of_objects = any(cls in self.schema.classes for cls in classes)
        return is_of_objects and iri not in self.properties_of(classes)

    def _missing_field(self, use: Use) -> Diagnostic:
        owners = either([cls.local for cls in use.subject_classes if cls in self.schema.classes])
        meant = closest(use.iri.local, [name.local for name in self.properties_of(use.subject_classes)])
        hint = f": did you mean {meant}?" if meant else f"; if you mean {self.short(use.iri)}, write that"
        return Diagnostic(
            f"no {owners} has the field {use.iri.local}{hint}", use.place, vacuous=True, replacement=meant
        )

    def _unknown(self, use: Use) -> Diagnostic:
        meant = self.suggest(use)
        replacement = self._written_like(use, meant) if meant else None
        if use.iri.local.isdigit():
            replacement = use.iri.local
        if meant and meant.local == use.place.text and LOCAL[meant.local] in self and use.role not in self.roles(meant):
            replacement = f"%{use.iri.local}"
        replacement = _AS_IN_PYTHON.get(use.place.text, replacement)
        hint = f": did you mean {replacement}?" if replacement else ""
        message = f"unknown {use.role.value} {use.place.text}{hint}"
        about = use.iri.namespace
        return Diagnostic(
            message, use.place, vacuous=True, replacement=replacement, about=about, code=Code.UNKNOWN_NAME
        )

    def _misplaced(self, use: Use) -> Diagnostic | None:
        """The warning for a known name that has another role, or is a field that the subject's classes lack."""
        roles, written = self.roles(use.iri), use.place.text
        opposite = {Role.CLASS: Role.PROPERTY, Role.PROPERTY: Role.CLASS}.get(use.role)
        actual = None
        if opposite and use.role not in roles:
            actual = next((role for role in (opposite, Role.METHOD) if role in roles), None)
        if actual:
            message = f"{written} is a {actual.value}, not a {use.role.value}"
            why = "lifting calls no code, not even a property" if self.schema.grows else "only a rule is both"
            hint = f"; {why}" if (actual, use.role) == (Role.METHOD, Role.PROPERTY) else ""
            return Diagnostic(message + hint, use.place, vacuous=True)
        classes = [cls for cls in use.subject_classes if cls in self.schema.classes]
        if classes and use.iri in self._fields and use.iri not in self.properties_of(classes):
            owners = either([cls.local for cls in classes])
            left_out = self.schema.hidden.get(Iri(f"{classes[0].text}_{use.iri.local}"))
            return Diagnostic(left_out or f"no {owners} has the field {use.iri.local}", use.place, vacuous=True)
        return None

    def properties_of(self, classes: Iterable[Iri]) -> set[Iri]:
        infos = self.schema.classes
        return {name for cls in classes if cls in infos for name in infos[cls].properties}

    def suggest(self, use: Use) -> Iri | None:
        """The known name nearest in spelling. One that fits the role, namespace and subject counts as nearer."""
        fitting = self.properties_of(use.subject_classes)

        def cost(distance: float, iri: Iri) -> float:
            if use.role is not Role.ANY and use.role not in self.roles(iri):
                distance += 1.5
            if iri.namespace != use.iri.namespace:
                distance += 2.4 if is_standard(iri) else 1.4
            is_alias, fits_subject = iri in self.schema.aliases, iri in fitting
            if is_alias != fits_subject:  # this only breaks ties
                distance += 0.05 if is_alias else -0.05
            return distance

        def is_plausible(iri: Iri) -> bool:
            is_bare = ":" not in use.place.text
            if iri in self.schema.hidden or (is_bare and self._is_unused_standard(iri, use.role)):
                return False
            if iri.local == use.iri.local or iri.namespace == use.iri.namespace:
                return True
            return len(iri.local) > 3 and not is_standard(iri)  # both the name and its namespace would be wrong

        found = []
        for distance, local in nearest(use.iri.local, self._by_local):
            found += [(cost(distance, iri), iri.text) for iri in self._by_local[local] if is_plausible(iri)]
        return Iri(min(found)[1]) if found else None

    def _written_like(self, use: Use, meant: Iri) -> str:
        """The name that was meant, written in the same style as the misspelt one."""
        written, local = use.place.text, use.iri.local
        if meant.namespace == use.iri.namespace and local and local in written:
            before, _, after = written.rpartition(local)
            return before + meant.local + after
        return self.short(meant) if ":" in written else self.plain(meant)
