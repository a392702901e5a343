"""Runs O²LDM texts in this process."""

from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.config.settings import Settings
from semdbg_knowledge.source.places import Source
from semdbg_notations.ldm.notation import LdmNotation
from semdbg_notations.running import Run


def run(text, said=None, **settings):
    """For each query, the lines of its answer without the question and the count."""
    said = [] if said is None else said
    LdmNotation(Settings(**settings)).run(Source(text, "t.ldm"), Run(said.append, lambda _: None, Budget(), None))
    return [[line for line in each.splitlines()[1:] if not line.endswith(("answer", "answers"))] for each in said]


def last(text):
    """The last answer, in which a value with a name is given by that alone."""
    return [", ".join(cell.split(" = ")[0] for cell in line.split(", ")) for line in run(text)[-1]]
