"""Runs and opens HOOT files in this process."""

from semdbg.targets import open_target
from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.config.settings import settings_for
from semdbg_knowledge.source.files import read_source
from semdbg_notations.hoot.notation import HootNotation
from semdbg_notations.running import Run


class Data:
    """A file that is written, and then run or questioned."""

    def __init__(self, folder, text, name="data.hoot", **settings):
        self.path, self.settings, self.warnings = folder / name, settings, []
        self.path.write_text(text, encoding="utf-8")
        self._evaluator = None

    def _open(self, path):
        return open_target(path, self.settings, Budget(), self.warnings.append)

    @property
    def evaluator(self):
        self._evaluator = self._evaluator or self._open(self.path)
        return self._evaluator

    def run(self, **options):
        """What it prints, with single spaces."""
        said = []
        run = Run(said.append, self.warnings.append, Budget(), self._open, **options)
        HootNotation(settings_for(self.path, self.settings)).run(read_source(self.path), run)
        return " ".join(" ".join(said).split())

    def answer(self, watch):
        return self.evaluator.ask(self.evaluator.parse(watch))

    def ask(self, term):
        rows = self.answer(f"hoot: {term}").table.rows
        return [" ".join(str(getattr(cell, "local", getattr(cell, "lexical", cell))) for cell in row) for row in rows]

    def sparql(self, term):
        return " ".join(self.evaluator.parse(f"hoot: {term}").translation.split())
