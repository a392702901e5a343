"""The data structures in which slips are planted, each with a driver and its invariants.

The ranking of suspects may be tuned on the set `tuning`. The set `unseen` is for reporting only.
"""

import shutil
from dataclasses import dataclass
from pathlib import Path
from random import Random

from benchmarks.suspects.running import SITE, install

PROGRAMS = Path(__file__).parent / "programs"
TREE = Path(__file__).parents[2] / "samples" / "tree"


@dataclass(frozen=True)
class Structure:
    """A data structure. Its driver and its `invariants.rq` are in the folder of its name under `programs`."""

    name: str
    file: str  # where slips are planted
    requirement: str = ""  # for a published package, which is imported as `name`
    main: str = ""  # for SMOL, the main block that drives it
    sample: Path | None = None  # a folder that has the file and its shapes, in place of the one under `programs`
    options: tuple[str, ...] = ()  # further arguments of `check`

    def build(self, folder, work):
        """Writes the unchanged program into a new folder. Returns the arguments that check it there."""
        if self.sample:
            shutil.copytree(self.sample, folder, ignore=lambda _, names: [n for n in names if not self._needs(n)])
        else:
            shutil.copytree(PROGRAMS / self.name, folder, ignore=shutil.ignore_patterns("__pycache__"))
        if self.main:
            classes = (folder / self.file).read_text().split("\nmain")[0]
            (folder / self.file).write_text(f"{classes}\n{self.main}")
            arguments = [self.file, "--max-frames", "200"]
        else:
            arguments = ["driver.py"]
        if self.requirement:
            shutil.copytree(install(self.requirement, work), folder / SITE)
            arguments += ["--record", self.name]
        return ["check", *arguments, *self.options, *_split_invariants(folder), "--at", "on-return", "--format", "json"]

    def path(self, folder):
        """The file in which slips are planted."""
        return folder / SITE / self.file if self.requirement else folder / self.file

    def _needs(self, name):
        return name == self.file or name.endswith((".toml", ".shapes.ttl", ".ontology.ttl"))


def _split_invariants(folder):
    """Gives each paragraph of `invariants.rq` a file of its own. Returns the arguments that name those files."""
    together = folder / "invariants.rq"
    if not together.exists():
        return []
    arguments = []
    for number, query in enumerate(together.read_text().split("\n\n"), 1):
        (folder / f"invariant{number}.rq").write_text(query)
        arguments += ["--never", f"@invariant{number}.rq"]
    together.unlink()
    return arguments


def _main_block(statements):
    return "main\n" + "".join(f"    {statement}\n" for statement in statements) + "end\n"


def _tree_main():
    puts = [f"tree.put({key}, 0);" for key in Random(1).sample(range(60), 60)]
    return _main_block(["tree := new Tree(null);", *puts])


def _leftist_main():
    rng = Random(1)
    statements = ["heap := new Heap(null, 0);"]
    present = []
    for number, key in enumerate(rng.sample(range(100), 55)):
        choice = rng.random()
        if number < 10 or choice < 0.35:
            statements.append(f"heap.add({key});")
            present.append(key)
        elif choice < 0.6:
            statements.append("heap.pop();")
            present.remove(min(present))
        else:
            old = present.pop(rng.randrange(len(present)))
            statements.append(f"heap.change({old}, {key});")
            present.append(key)
    return _main_block(statements)


def _treap_main():
    rng = Random(2)
    statements = ["tree := new Treap(null);"]
    present = []
    for number, key in enumerate(rng.sample(range(100), 50)):
        if number < 10 or rng.random() < 0.55:
            statements.append(f"tree.add({key}, {rng.randrange(1000)});")
            present.append(key)
        else:
            statements.append(f"tree.remove({present.pop(rng.randrange(len(present)))});")
    return _main_block(statements)


SETS = {
    "tuning": [
        Structure("avl", "avl.py"),
        Structure("lru", "lru.py"),
        Structure("groups", "groups.py"),
        Structure("two-three", "tree.smol", main=_tree_main(), sample=TREE),
        Structure("pqdict", "pqdict/__init__.py", "pqdict==1.4.0"),
        Structure("redblack", "redblack.py"),
        Structure("btree", "btree.py"),
        Structure("skiplist", "skiplist.py"),
        Structure("pylru", "pylru.py", "pylru==1.2.1"),
        Structure("fibheap", "fibheap/__init__.py", "fibheap==0.2.1"),
        Structure("cachetools", "cachetools/__init__.py", "cachetools==5.5.0"),
        Structure("heapdict", "heapdict.py", "heapdict==1.0.1"),
        Structure("boltons", "boltons/dictutils.py", "boltons==24.1.0"),
        Structure("treap", "treap.smol", main=_treap_main()),
        Structure("intervaltree", "intervaltree/node.py", "intervaltree==3.1.0"),
    ],
    "unseen": [
        Structure("bintrees", "bintrees/rbtree.py", "bintrees==2.2.0"),
        Structure("pyllist", "pyllist/dllist.py", "pyllist==0.3"),
        # It fills its index through `functools.reduce`, a write that only an audit finds.
        Structure(
            "sortedcontainers", "sortedcontainers/sortedlist.py", "sortedcontainers==2.4.0", options=("--lenient",)
        ),
        Structure("leftist", "leftist.smol", main=_leftist_main()),
    ],
}
