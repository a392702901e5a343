"""Opens programs in this process, and shows answers as short strings."""

from pathlib import Path

from semdbg.targets import open_session
from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.engine.answers import Truth, Violations
from semdbg_knowledge.rdf.writing import as_ntriples

ROOT = Path(__file__).parents[2]
SAMPLES = ROOT / "samples"


def line_of(text, marker):
    """The number of the one line that holds the marker."""
    (number,) = [number for number, line in enumerate(text.splitlines(), 1) if marker in line]
    return number


class Opened:
    def __init__(self, path, **settings):
        self.warnings = []
        self.printed = []
        self.session = open_session(path, {"timeout": 0, **settings}, Budget(), self.warnings.append)
        self.evaluator, self.runtime, self.control = (
            self.session.evaluator,
            self.session.runtime,
            self.session.control,
        )
        self.runtime.output = self.printed.append
        self.show = self.evaluator.display.brief

    @classmethod
    def from_text(cls, folder, text, ontology=None, shapes=None, **settings):
        for name, content in (("p.smol", text), ("p.ontology.ttl", ontology), ("p.shapes.ttl", shapes)):
            if content is None:
                (folder / name).unlink(missing_ok=True)
            else:
                (folder / name).write_text(content, encoding="utf-8")
        return cls(folder / "p.smol", **settings)

    def run(self):
        self.stop = self.control.resume()
        return self

    @property
    def line(self):
        return self.runtime.site.place.line

    def answer(self, watch):
        return self.session.evaluate(watch)[0]

    def ask(self, watch):
        """A truth value, or each row as one string; of a violation, its focus and its component."""
        answer = self.answer(watch)
        if isinstance(answer.result, Truth):
            return answer.result.value
        if isinstance(answer.result, Violations):
            items = answer.result.items
            return [f"{self.show(f.focus)} {f.component.local.removesuffix('ConstraintComponent')}" for f, _ in items]
        return [" ".join(map(self.show, row)) for row in answer.table.rows]

    def messages(self, watch="shacl:"):
        return [message for _, message in self.answer(watch).result.items]

    def warned(self, watch):
        return [warning.message for warning in self.answer(watch).warnings]

    def do(self, statement):
        return self.session.evaluate(statement, effects=True)[0].result.node

    def dump(self):
        return "".join(as_ntriples(self.evaluator.state.triples()))
