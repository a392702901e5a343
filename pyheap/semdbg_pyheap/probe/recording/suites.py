"""Keeps the audit at the end of a test from growing with the number of tests.

Most of a large suite's globals and class attributes are its other tests. So such an audit passes over the modules and
the classes of the tests that are not running. The barriers still see all that recorded code writes there.
"""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

from ..getters import Getters
from ..kinds import of_class
from .audit import Auditor
from .bodies import Bodies
from .classes import Shape
from .shadows import Shadows


class SuiteAuditor(Auditor):
    """An auditor that knows the `homes` of tests: the addresses of their classes, and of their modules' globals."""

    def __init__(self, shadows: Shadows, audits_steps: bool, getters: Getters) -> None:
        super().__init__(shadows, audits_steps, getters)
        self.homes: set[int] = set()
        self.bodies = self._sparing = _SparingBodies(shadows)
        shadows.on_class = self.bodies.note

    def audit_test(self, roots: list[Any], in_use: list[dict[str, Any]]) -> None:
        classes = (cls for value in roots for cls in of_class(type(value), "__mro__"))
        self._sparing.spared = self.homes.difference(map(id, in_use), map(id, classes))
        try:
            self.audit(roots, in_use, is_stop=True)
        finally:
            self._sparing.spared = ()

    def read_globals(self, namespace: dict[str, Any]) -> list[Any]:
        is_spared = id(namespace) in self._sparing.spared and id(namespace) in self.modules
        return [] if is_spared else super().read_globals(namespace)


class _SparingBodies(Bodies):
    spared: Collection[int] = ()

    def _read(self, shape: Shape) -> list[Any]:
        return [] if shape.type_id in self.spared and shape in self._known else super()._read(shape)
