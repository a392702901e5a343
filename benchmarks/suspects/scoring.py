"""Checks each faulty program, and ranks its right line among the suspects and under blame alone.

Only the first violation of a report counts, since that is the one that a user reads first.
"""

import ast
from pathlib import Path

from benchmarks.suspects.planting import KINDS
from benchmarks.suspects.running import check

SHOWN = 5
SECONDS = 300


def guesses(case):
    """Two lists of places, best first: the suspects, and those of blame alone. Both are empty without a violation."""
    report = check(case["arguments"], case["cwd"], case["env"], SECONDS)
    if not report or not report["violations"]:
        print(f"No violation is reported for {case['structure']} in {case['cwd']}. It counts as a miss.\n", flush=True)
        return [], []
    violation = report["violations"][0]
    since = violation.get("since") or {}
    blamed = [since, *violation.get("writes", ()), *since.get("stack", ())]
    return _places(violation.get("suspects", ())), _places(blamed)


def _places(entries):
    places = [(entry["file"], entry["line"]) for entry in entries if entry.get("file") and entry.get("line")]
    return list(dict.fromkeys(places))[:SHOWN]


def rank(places, right_file, right_lines):
    """The position, from 1, of the first place that is right, or None."""
    for position, (file, line) in enumerate(places, 1):
        if f"/{file}".endswith(f"/{right_file}") and line in right_lines:
            return position
    return None


def slip_tables(cases, planted):
    """One table by structure and one by kind. `planted` has, for each structure, the count of each kind."""
    ranked = [
        (case, [rank(places, case["right_file"], case["right_lines"]) for places in guesses(case)]) for case in cases
    ]

    def row(title, structures, kinds):
        chosen = [ranks for case, ranks in ranked if case["structure"] in structures and case["kind"] in kinds]
        cells = [title, sum(planted[name].get(kind, 0) for name in structures for kind in kinds), len(chosen)]
        for method in (0, 1):
            ranks = [pair[method] for pair in chosen]
            cells += [_share(ranks.count(1), len(ranks)), _share(len(ranks) - ranks.count(None), len(ranks))]
        return cells

    columns = ["Planted", "Noticed", "Suspects: first", "among five", "Blame alone: first", "among five"]
    by_structure = [*(row(name, [name], KINDS) for name in planted), row("all", planted, KINDS)]
    by_kind = [row(kind, planted, [kind]) for kind in KINDS]
    return f"{_table(['Structure', *columns], by_structure)}\n\n{_table(['Kind', *columns], by_kind)}"


def bug_table(cases):
    rows = []
    for case in cases:
        source = Path(case["env"]["PYTHONPATH"], case["right_file"])
        wanted = [_lines_of(case["right_function"], source), case["right_lines"]]
        ranks = [rank(places, case["right_file"], lines) for places in guesses(case) for lines in wanted]
        rows.append([case["structure"], "yes" if case["seen"] else "no", *(found or "-" for found in ranks)])
    return _table(["Bug", "Tuned on", "Suspects: function", "line", "Blame alone: function", "line"], rows)


def _lines_of(function, source):
    """The lines of a function such as `Node.rotate`. A property's getter and setter share their name."""
    nodes = [ast.parse(source.read_bytes())]
    for name in function.split("."):
        nodes = [inner for node in nodes for inner in ast.walk(node) if getattr(inner, "name", None) == name]
    return {line for node in nodes for line in range(node.lineno, node.end_lineno + 1)}


def _share(part, whole):
    return f"{part / whole:.0%}" if whole else "-"


def _table(header, rows):
    lines = [f"| {' | '.join(map(str, cells))} |" for cells in [header, *rows]]
    lines.insert(1, "|---|" + "--:|" * (len(header) - 1))
    return "\n".join(lines)
