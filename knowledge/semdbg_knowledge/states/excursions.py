"""What runtimes share to say whether their state is the one on show."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager


class Excursions:
    """Implements `is_steady` and `unsteady` of the protocol `Recorded`."""

    is_steady = True

    @contextmanager
    def unsteady(self) -> Iterator[None]:
        was_steady, self.is_steady = self.is_steady, False
        try:
            yield
        finally:
            self.is_steady = was_steady
