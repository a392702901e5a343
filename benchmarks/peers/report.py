"""The figures as tables, and as a chart."""

import math

from benchmarks.peers.rivals import CAP


def shown(seconds):
    if seconds is None:
        return f"over {CAP} s"
    return f"{seconds:.3g} s" if seconds >= 1 else f"{seconds * 1000:.3g} ms"


def _row(*cells):
    return f"| {' | '.join(cells)} |"


def times_table(results):
    rows = [
        ("first class watch", "class", ("semdbg", "Oxigraph", "reasonable", "HermiT", "owlrl")),
        ("first SPARQL watch, a join", "join", ("semdbg", "Oxigraph")),
        ("first SPARQL watch, one field", "field", ("semdbg", "Oxigraph")),
        ("first validation", "shapes", ("semdbg", "shacl", "pySHACL")),
        ("class watch after a step", "class", ("after",)),
        ("validation after a step", "shapes", ("after",)),
        ("the join after a step", "join", ("after", "bare")),
    ]
    yield _row("Job", "By", *results)
    yield "|---|---|" + "--:|" * len(results)
    for title, job, names in rows:
        for name in names:
            cells = (
                shown(found[job].get(name)) + " †" * found[job].get(f"{name} differs", False)
                for found in results.values()
            )
            yield _row(
                title * (name == names[0]), {"after": "semdbg", "bare": "the bare query"}.get(name, name), *cells
            )


def targets_table(middle, large, run, start):
    """Each row is a ratio with the least that it should be, or with a negative sign the most."""
    ours, joined, field, shapes = middle["class"], middle["join"], middle["field"], middle["shapes"]

    def theirs(job, *names):
        return min(job.get(name) or CAP for name in names) / job["semdbg"]

    rows = [
        ("first class watch: owlrl ÷ ours", theirs(ours, "owlrl"), 200),
        ("first class watch: the fastest other peer ÷ ours", theirs(ours, "Oxigraph", "reasonable", "HermiT"), 10),
        ("first SPARQL watch, a join: ours ÷ Oxigraph", 1 / theirs(joined, "Oxigraph"), -1.2),
        ("first SPARQL watch, one field: Oxigraph ÷ ours", theirs(field, "Oxigraph"), 3),
        ("first validation: pySHACL ÷ ours", theirs(shapes, "pySHACL"), 20),
        ("first validation: shacl ÷ ours", theirs(shapes, "shacl"), 1),
    ]
    for title, job in (("class watch", "class"), ("validation", "shapes")):
        rows += [
            (f"{title}: the first ÷ after a step", middle[job]["semdbg"] / middle[job]["after"], 20),
            (f"{title} after a step: 10× the heap ÷ this one", large[job]["after"] / middle[job]["after"], -2),
        ]
    rows += [
        ("validation: pySHACL ÷ ours after a step", (shapes.get("pySHACL") or CAP) / shapes["after"], 100),
        ("the join after a step, less 1 ms ÷ the bare query", max(0, joined["after"] - 0.001) / joined["bare"], -1.2),
        ("running ÷ plain Python", run["run"] / run["plain"], -10),
        ("running with the whole history ÷ plain Python", run["recorded"] / run["plain"], -25),
        ("break-when on a class ÷ the recorded run", run["class"] / run["recorded"], -10),
        ("break-when on the sample's shapes ÷ the recorded run", run["shapes"] / run["recorded"], -100),
        ("`semdbg query` on the sample ÷ importing pySHACL", start["semdbg"] / start["pySHACL"], -1),
    ]
    for measure, key in (("time", "semdbg"), ("memory", "memory")):
        worst = max(large[job][key] / middle[job][key] for job in middle)
        rows.append((f"10× the heap ÷ this one: {measure} of a first answer, the worst", worst, -12))
    yield _row("At 3,000 keys", "Ratio", "Target", "")
    yield "|---|--:|--:|---|"
    for title, ratio, goal in rows:
        is_met = ratio >= goal if goal > 0 else ratio <= -goal
        figure = f"{ratio:,.0f}" if ratio >= 100 else f"{ratio:.3g}"
        yield _row(title, figure, f"{'≥' if goal > 0 else '≤'} {abs(goal)}", "met" if is_met else "**missed**")


def chart(found):
    """Bars on a logarithmic scale, in colours that show on light and dark pages."""
    groups = {
        "Members of an OWL class": (found["class"], ("after", "semdbg", "Oxigraph", "reasonable", "HermiT", "owlrl")),
        "Validating SHACL shapes": (found["shapes"], ("after", "semdbg", "shacl", "pySHACL")),
    }
    parts, y = [], 0
    for title, (times, names) in groups.items():
        y += 30
        parts.append(f'<text x="0" y="{y}" font-weight="bold">{title}, on a tree of 3,000 keys (log scale)</text>')
        for name in names:
            y += 22
            width = 62 * math.log10((times.get(name) or CAP) / 1e-5)
            label = {"after": "semdbg, after a step", "semdbg": "semdbg, first"}.get(name, name)
            colour = "#2f81f7" if name in ("after", "semdbg") else "#9aa4af"
            parts += [
                f'<text x="140" y="{y}" text-anchor="end">{label}</text>',
                f'<rect x="148" y="{y - 13}" width="{width:.0f}" height="16" fill="{colour}"/>',
                f'<text x="{154 + width:.0f}" y="{y}">{shown(times.get(name))}</text>',
            ]
    head = (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="660" height="{y + 12}" font-family="sans-serif" font-size="13"'
    )
    return "\n".join([head + ' fill="#768390">', *parts, "</svg>\n"])
