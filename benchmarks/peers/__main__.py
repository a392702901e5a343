"""Writes the tables into docs/performance.md, and the README's chart. With --quick it only prints the fast part."""

import re
import sys
from pathlib import Path

from benchmarks.peers import measuring, questions, report

DOCS = Path(__file__).parents[2] / "docs"
is_quick = "--quick" in sys.argv
trees = [questions.tree(keys) for keys in (300, 3000, 30_000)]
results = {}
for work in [*trees, questions.chain(10_000), questions.dense(100)]:
    print(f"measuring the {work.name}", file=sys.stderr)
    results[work.name] = measuring.measure(work, with_slow_peers=not is_quick)
middle, large = results[trees[1].name], results[trees[2].name]
targets = report.targets_table(middle, large, measuring.running(3000), measuring.starting())
text = "\n".join([*targets, "", *report.times_table(results)])
print(text)
if not is_quick:
    page = DOCS / "performance.md"
    marked = re.compile(r"(?s)(?<=<!-- peers -->\n).*?(?=<!-- /peers -->)")
    page.write_text(marked.sub(lambda _: text + "\n", page.read_text(encoding="utf-8")), encoding="utf-8")
    (DOCS / "speed.svg").write_text(report.chart(middle), encoding="utf-8")
