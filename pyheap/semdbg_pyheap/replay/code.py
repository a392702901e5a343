"""The sites and functions of a recorded program, as the log numbers them."""

from __future__ import annotations

from semdbg_knowledge.source.places import Place
from semdbg_pyheap.probe.log_format import FIRST_SITE
from semdbg_pyheap.probe.recording.code import Function
from semdbg_pyheap.probe.wire import FileTables
from semdbg_pyheap.sites import Sites


class CodeMap:
    """Turns the log's numbers into files, lines and names."""

    def __init__(self, files: Sites) -> None:
        self.files = files
        self.functions: dict[int, Function] = {}
        self.lines: list[tuple[str, int]] = [("", 0)] * FIRST_SITE  # of each site: its file and its line
        self._places: dict[int, Place] = {}

    def add(self, tables: FileTables) -> None:
        assert tables["base"] == len(self.lines)
        path = self.files.spelling(tables["path"])
        self.lines += [(path, line) for line, _, _ in tables["sites"]]
        self.functions |= {tables["base"] + index: Function(*fields) for index, fields in tables["functions"].items()}

    def place(self, site: int) -> Place:
        if site not in self._places:
            self._places[site] = self.files.line_place(*self.lines[site])
        return self._places[site]

    def first_line(self, function: int) -> tuple[str, int]:
        """The file and the line by which `Sites` knows the function's return."""
        return self.lines[function][0], self.functions[function].first_line
