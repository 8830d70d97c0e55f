"""Turn the records of `benchmarks.solvers` into tables, and a plot of count against time.

``python -m benchmarks.solver_tables RESULTS.jsonl [PLOT.png]``
"""

import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from statistics import mean
from typing import Any

from matplotlib.figure import Figure

from benchmarks.common import print_table
from benchmarks.solvers import PAPER_METHODS, load

Record = dict[str, Any]
Results = dict[str, dict[str, Record]]
"""By building, then by approach."""

_ORDER = ("auto", *PAPER_METHODS, "portfolio", "highs")


def approach(record: Record) -> str:
    """The solver, with the side of its blocks or pixels if that is not the default."""
    side_m = record["block"] or record["pixel"]
    is_default = record["pixel"] == 0.1 and not record["block"]
    return record["solver"] if is_default else f"{record['solver']} {side_m * 100:.0f} cm"


def arrange(records: list[Record]) -> tuple[Results, list[str]]:
    """The results that have a plan, and all approaches in order."""
    records = sorted(records, key=lambda r: (_ORDER.index(r["solver"]), -(r["block"] or 0)))
    results: Results = defaultdict(dict)
    for record in sorted(records, key=lambda r: r["building"].rjust(9)):
        if "beacons" in record:
            results[record["building"]][approach(record)] = record
    return results, list(dict.fromkeys(map(approach, records)))


def table_1(results: Results, approaches: list[str]) -> Iterator[tuple[object, ...]]:
    """The paper's columns and the area left short. The fewest beacons is best, and ties all are."""
    fewest = {name: min(r["beacons"] for r in runs.values()) for name, runs in results.items()}
    for name in approaches:
        own = {building: runs[name] for building, runs in results.items() if name in runs}
        if not own:
            yield name, "0%", 0, "", "", ""
            continue
        yield (
            name,
            f"{len(own) / len(results):.0%}",
            sum(record["beacons"] == fewest[building] for building, record in own.items()),
            f"{mean(record['beacons'] for record in own.values()):.1f}",
            f"{mean(record['short_m2'] for record in own.values()):.2f}",
            f"{max(record['took_s'] for record in own.values()):.0f} s",
        )


def by_building(results: Results, approaches: list[str]) -> Iterator[tuple[object, ...]]:
    """Each count, with the area short in brackets where there is any."""

    def cell(record: Record | None) -> str:
        if record is None:
            return "refused"
        return f"{record['beacons']}" + (
            f" ({record['short_m2']:.2f})" if record["short_m2"] else ""
        )

    for runs in results.values():
        name = next(iter(runs.values()))["name"]
        yield name, runs["auto"]["lower_bound"], *(cell(runs.get(each)) for each in approaches)


def ratios(results: Results) -> Iterator[tuple[object, ...]]:
    """`auto` over its three yardsticks: the mean of the buildings' ratios, and the worst."""
    shares = defaultdict(list)
    for building, runs in results.items():
        ours = runs["auto"]
        yardsticks = {
            "lns-r": runs["lns-r"]["beacons"],
            "the best other method": min(r["beacons"] for r in runs.values() if r is not ours),
            "the lower bound": ours["lower_bound"],
        }
        for name, count in yardsticks.items():
            shares[name].append((building.isdigit(), ours["beacons"] / count))
    for name, pairs in shares.items():
        groups = ([s for made, s in pairs if made in kinds] for kinds in ({0, 1}, {1}, {0}))
        means = (f"{mean(group):.3f}" if group else "" for group in groups)
        yield name, *means, f"{max(share for _, share in pairs):.3f}"


def plot(results: Results, approaches: list[str], path: Path) -> None:
    """A panel for each building. A dot is the finished, checked plan."""
    rows = -(-len(results) // 3)
    figure = Figure(figsize=(12, 2.9 * rows + 0.6), dpi=90, layout="constrained")
    for number, runs in enumerate(results.values(), 1):
        axes = figure.add_subplot(rows, 3, number, xscale="log", xlim=(0.1, 60))
        for index, name in enumerate(approaches):
            if name in runs:
                record = runs[name]
                seconds, counts = zip(
                    *record["history"], (record["took_s"], record["beacons"]), strict=True
                )
                colour, width = ("black", 2.2) if name == "auto" else (f"C{index - 1}", 1.2)
                style: dict[str, Any] = {"marker": "o", "markevery": [-1], "markersize": 4}
                axes.step(
                    seconds, counts, where="post", color=colour, lw=width, label=name, **style
                )
        if "auto" in runs:
            axes.axhline(runs["auto"]["lower_bound"], color="grey", ls=":", label="lower bound")
        axes.set(title=record["name"], xlabel="seconds", ylabel="beacons")
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside lower center", ncols=10, frameon=False
    )
    figure.savefig(path)


if __name__ == "__main__":
    results, approaches = arrange(load(Path(sys.argv[1])))
    headings = ("Approach", "Solvable", "#Best", "#Beacons", "Short m²", "Longest run")
    print_table(headings, table_1(results, approaches))
    if {"auto", "lns-r"} <= set(approaches):
        print_table(("Building", "Bound", *approaches), by_building(results, approaches))
        print_table(("`auto` over", "Mean", "Generated", "Real", "Worst"), ratios(results))
    if sys.argv[2:]:
        plot(results, approaches, Path(sys.argv[2]))
