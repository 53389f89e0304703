"""The tables in docs/benchmarks/, and what is drawn from them: the headline figures and the picture.

Each table stands between two comments that name its suite. The pages are the only store of results.
"""

import re
import statistics
from pathlib import Path
from typing import NamedTuple

import numpy as np

ROOT = Path(__file__).parents[1]
SUMMARY, README, PICTURE = ROOT / "docs/benchmarks.md", ROOT / "README.md", ROOT / "docs/ratios.png"
SOLVERS = "HiGHS, Clp, PIQP"


class Headline(NamedTuple):
    problem: str
    rivals: str
    tuned: tuple[str, ...]  # suites
    untuned: tuple[str, ...] = ()


HEADLINES = (
    Headline(
        "Minimum-cost flow",
        "LEMON, OR-Tools",
        ("applications", "pure-models", "pure-draws", "pure", "hard", "large"),
        ("untuned-pure",),
    ),
    Headline(
        "Applications with gains, sets and side constraints",
        SOLVERS,
        ("general-models", "planning-models", "operations-models"),
        ("untuned-general",),
    ),
    Headline("Gains and equal-flow sets", SOLVERS, ("sets", "gain-models", "calvin", "planted")),
    Headline("Side constraints", SOLVERS, ("budget", "rows", "row-models")),
    Headline("Several commodities", SOLVERS, ("commodities", "commodity-models")),
    Headline("Linear programs from MPS files", SOLVERS, ("mps", "large-mps")),
    Headline("Maximum flow", "PyMaxflow, OR-Tools", ("cuts",)),
    Headline("Transport and assignment", "POT, SciPy, LAPJV", ("transport", "transport-models", "matching", "line")),
    Headline("Network design and cut trees", "HiGHS, igraph, NetworkX", ("design", "cut-tree")),
)


def _place(name: str, path: Path | None) -> tuple[Path, re.Match[str]]:
    """In this file, or else on whichever page has it."""
    for page in [path] if path else [SUMMARY, *(ROOT / "docs/benchmarks").glob("*.md")]:
        if found := re.search(rf"<!-- {name} -->\n(.*?)<!-- /{name} -->", page.read_text("utf-8"), re.S):
            return page, found
    raise SystemExit(f"there is no place for {name} between <!-- {name} --> and <!-- /{name} -->")


def read(name: str, path: Path | None = None) -> str:
    return _place(name, path)[1][1].strip()


def write(name: str, content: str, path: Path | None = None) -> None:
    page, found = _place(name, path)
    page.write_text(f"{found.string[: found.start(1)]}\n{content.strip()}\n\n{found.string[found.end(1) :]}", "utf-8")


def ratios(suites: tuple[str, ...]) -> list[float]:
    """What stands under "Ratio", for each instance of the suites that raced a rival."""
    cells = []
    for suite in suites:
        rows = [line.strip("| ").split(" | ") for line in read(suite).splitlines() if line.startswith("|")]
        cells += [row[rows[0].index("Ratio")] for row in rows[2:]]
    return [float(cell.strip("*").replace(",", "")) for cell in cells if cell != "-"]


def headlines() -> str:
    lines = ["| Problem | Rivals | Tuned on | Mean ratio | Least | Lost | Never tuned on |", "|---" * 7 + "|"]
    for problem, rivals, *suites in HEADLINES:
        tuned, untuned = map(ratios, suites)
        cells = problem, rivals, len(tuned), _mean(tuned), f"{min(tuned):.3g}", sum(ratio < 1 for ratio in tuned)
        last = f"**{_mean(untuned)}** on {len(untuned)}, least {min(untuned):.3g}" if untuned else ""
        lines.append(f"| {' | '.join(map(str, cells))} | {last} |")
    return "\n".join(lines)


def _mean(ratios: list[float]) -> str:
    return f"{statistics.geometric_mean(ratios):.3g}"


def summarize() -> None:
    for path in (SUMMARY, README):
        write("headlines", headlines(), path)
    _draw()


def _draw() -> None:
    from matplotlib.figure import Figure

    axes = (figure := Figure(figsize=(11, 4.5), layout="constrained")).subplots()
    for field, label, style in (
        ("tuned", "An instance that was tuned on", {"color": "#2c6e9b", "alpha": 0.6, "s": 22}),
        ("untuned", "One that never was", {"color": "#e67e22", "edgecolor": "black", "marker": "D", "s": 36}),
    ):
        points = [(ratio, line) for line, own in enumerate(HEADLINES) for ratio in ratios(getattr(own, field))]
        ratio, line = np.reshape(points, (-1, 2)).T
        axes.scatter(ratio, line + np.resize([0, 0.2, -0.1, 0.1, -0.2], len(line)), label=label, **style)
    axes.set(xscale="log", xlabel="The best rival's time over netpivot's", ylim=(len(HEADLINES) - 0.5, -0.5))
    axes.set_yticks(range(len(HEADLINES)), [own.problem for own in HEADLINES])
    axes.set_xticks([0.1, 1, 10, 100], ["0.1", "1", "10", "100"])
    axes.axvline(1, color="black", linewidth=0.8)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="upper right", frameon=False)
    figure.savefig(PICTURE, dpi=100, metadata={"Software": None})
