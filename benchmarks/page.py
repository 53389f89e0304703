"""The tables in docs/benchmarks.md, and what is drawn from them: the headline figures and the picture.

Each table stands between two comments that name its suite. The page is the only store of results.
"""

import re
import statistics
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGE, README, PICTURE = ROOT / "docs/benchmarks.md", ROOT / "README.md", ROOT / "docs/ratios.png"
SOLVERS = "HiGHS, Clp, PIQP"
CLASSES = {
    "Minimum-cost flow": ("LEMON, OR-Tools", ("applications", "pure-models", "pure-draws", "pure", "hard", "large")),
    "Maximum flow": ("PyMaxflow, OR-Tools", ("cuts",)),
    "Transport and assignment": ("POT, SciPy, LAPJV", ("transport", "transport-models", "matching")),
    "Gains and equal-flow sets": (SOLVERS, ("sets", "gain-models", "calvin", "planted")),
    "Side constraints": (SOLVERS, ("budget", "rows", "row-models")),
    "Several commodities": (SOLVERS, ("commodities", "commodity-models")),
    "Applications with all of these": (SOLVERS, ("general-models", "planning-models")),
    "Such applications, never tuned for": (SOLVERS, ("untuned-models",)),
    "Linear programs from MPS files": (SOLVERS, ("mps", "large-mps")),
    "Network design and cut trees": ("HiGHS, igraph, NetworkX", ("design", "cut-tree")),
}


def _place(text: str, name: str) -> re.Match[str]:
    if not (found := re.search(rf"<!-- {name} -->\n(.*?)<!-- /{name} -->", text, re.S)):
        raise SystemExit(f"there is no place for {name} between <!-- {name} --> and <!-- /{name} -->")
    return found


def read(name: str, path: Path = PAGE) -> str:
    return _place(path.read_text("utf-8"), name)[1].strip()


def write(name: str, content: str, path: Path = PAGE) -> None:
    start, end = _place(text := path.read_text("utf-8"), name).span(1)
    path.write_text(f"{text[:start]}\n{content.strip()}\n\n{text[end:]}", "utf-8")


def ratios(suites: tuple[str, ...]) -> list[tuple[str, float]]:
    """Each instance of the suites that raced a rival, with what stands under "Ratio"."""
    found = []
    for suite in suites:
        rows = [line.strip("| ").split(" | ") for line in read(suite).splitlines() if line.startswith("|")]
        cells = [(row[0], row[rows[0].index("Ratio")].strip("*").replace(",", "")) for row in rows[2:]]
        found += [(label.strip("`"), float(cell)) for label, cell in cells if cell != "-"]
    return found


def headlines() -> str:
    lines = ["| Problem | Rivals | Instances | Mean ratio | Least | Lost |", "|---|---|---|---|---|---|"]
    for name, (rivals, suites) in CLASSES.items():
        own = [ratio for _, ratio in ratios(suites)]
        mean, lost = statistics.geometric_mean(own), sum(ratio < 1 for ratio in own)
        lines.append(f"| {name} | {rivals} | {len(own)} | {mean:.3g} | {min(own):.3g} | {lost} |")
    return "\n".join(lines)


def summarize() -> None:
    for path in (PAGE, README):
        write("headlines", headlines(), path)
    _draw()


def _draw() -> None:
    from matplotlib.figure import Figure

    panels = [(name, sorted(ratios(suites), key=lambda own: own[1])) for name, (_, suites) in CLASSES.items()]
    figure = Figure(figsize=(13, 16), layout="constrained")
    columns = panels[:3], panels[3:]
    for half, column in zip(figure.subfigures(1, 2), columns, strict=True):
        all_axes = half.subplots(len(column), sharex=True, height_ratios=[len(own) + 0.5 for _, own in column])
        for axes, (name, own) in zip(all_axes, column, strict=True):
            labels, values = zip(*own, strict=True)
            colours = ["#c0392b" if value < 1 else "#2c6e9b" for value in values]
            bars = axes.barh(range(len(own)), [value - 1 for value in values], left=1, color=colours)
            axes.bar_label(bars, [f"{value:.3g}" for value in values], padding=3, fontsize=8)
            axes.set(xscale="log", xlim=(0.04, 1000), ylim=(-0.7, len(own) - 0.3))
            axes.set_yticks(range(len(own)), labels, fontsize=8)
            axes.set_xticks([0.1, 1, 10, 100], ["0.1", "1", "10", "100"])
            axes.set_title(name, loc="left", fontsize=11)
            axes.axvline(1, color="black", linewidth=0.8)
            axes.spines[["top", "right"]].set_visible(False)
        all_axes[-1].set_xlabel("The best rival's time over netpivot's")
    figure.savefig(PICTURE, dpi=100, metadata={"Software": None})
