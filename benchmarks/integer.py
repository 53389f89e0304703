"""Whole flows and fixed costs against HiGHS: the plan in a third of its time, and the time to a proof."""

import math
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import highspy

import netpivot
from benchmarks.common import heading, marked, row, say
from benchmarks.data import DATA, public
from benchmarks.shapes import integer as models
from benchmarks.shapes import planning, untuned_integer
from netpivot.instances.formats.storage import read_content
from tests.integer_oracle import mixed_program

GAP, SECONDS = 1e-3, 20.0
CLOSE, NEAR = 0.005, 0.02


class Rival(NamedTuple):
    seconds: float
    objective: float  # to minimize. It is infinite without a plan
    gap: float


def _highs(network: Any, path: Path | None) -> Rival:
    """With its defaults. It reads an MPS file for itself, and otherwise gets the textbook's model."""
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "mip_rel_gap": GAP, "time_limit": SECONDS}.items():
        highs.setOptionValue(name, value)
    if path is None:
        highs.passModel(mixed_program(network))
    else:
        with tempfile.TemporaryDirectory() as folder:
            (plain := Path(folder) / "model.mps").write_bytes(read_content(path))
            highs.readModel(str(plain))
    started = time.perf_counter()
    highs.run()
    return Rival(time.perf_counter() - started, highs.getObjectiveValue(), highs.getInfo().mip_gap)


def _timed(network: Any, **options: Any) -> tuple[netpivot.Solution, float]:
    started = time.perf_counter()
    return netpivot.solve(network, **options), time.perf_counter() - started


def _share(value: float, signed: bool = False) -> str:
    return f"{100 * value + 0.0:{'+' * signed}.2f}%".replace("-0.00", "+0.00") if abs(value) < 10 else "-"


def _compare(makers: dict[str, Callable[[], Any]], files: dict[str, Path] | None = None) -> None:
    heading(
        "Instance",
        "HiGHS (s)",
        "Its gap",
        "Our time (s)",
        "Our plan against its",
        "Our gap",
        "Our proof (s)",
        "Ratio of proofs",
    )
    excesses = []
    for label, make in makers.items():
        rival = _highs(network := make(), (files or {}).get(label))
        netpivot.solve(network, time_limit=0.5)  # which loads or compiles the code
        quick, taken = _timed(network, time_limit=max(min(rival.seconds, SECONDS) / 3, 1.0))
        proof, proved = _timed(network, time_limit=SECONDS, gap=GAP)
        objective = math.inf if quick.status == "limit" else quick.objective * (1 if network.sense == "min" else -1)
        has_rival = rival.objective < math.inf and rival.objective != 0
        excess = (objective - rival.objective) / abs(rival.objective) if has_rival else -math.inf
        excesses.append(math.inf if objective == math.inf else excess)
        is_ours, is_theirs = proof.status == "optimal", rival.gap <= GAP
        ratio = (rival.seconds if is_theirs else SECONDS) / (proved if is_ours else SECONDS)
        mark = "" if is_ours == is_theirs else "over " if is_ours else "under "
        row(
            label, rival.seconds, _share(rival.gap), taken,
            "we have none" if objective == math.inf else _share(excess, True) if has_rival else "it has none",
            _share(quick.gap), proved if is_ours else f"gap {_share(proof.gap)}",
            mark + marked(ratio) if is_ours or is_theirs else "-",
        )  # fmt: skip
    close, near = (sum(excess <= share for excess in excesses) for share in (CLOSE, NEAR))
    say(f"\nOf {len(excesses)} plans, {close} are within 0.5% of HiGHS's or better, and {near} within 2%.")


def public_instances() -> None:
    paths = {
        path.name.partition(".")[0]: path for path in sorted((DATA / "integer").glob("*")) if ".nodes" not in path.name
    }
    makers: dict[str, Callable[[], Any]] = {name: lambda own=path: netpivot.read(own) for name, path in paths.items()}
    makers |= {
        "netgen_8_12a, 150 pairs": lambda: models.whole_pairs(public("netgen_8_12a"), 150),
        "netgen_8_12a, 3 budgets": lambda: models.whole_budgets(public("netgen_8_12a"), 3),
        "weekly_flights(10, 200)": lambda: models.weekly_flights(10, 200),
        "weekly_flights(20, 600)": lambda: models.weekly_flights(20, 600),
    }
    _compare(makers, {name: path for name, path in paths.items() if ".mps" in path.name})


def other_shapes() -> None:
    _compare(
        {
            "Lot sizing": lambda: models.lot_sizing(20, 24),
            "Depots between plants and customers": lambda: models.depots(5, 40, 200),
            "Gathering pipelines": lambda: models.pipelines(200, 50),
            "Links shared by 40 goods": lambda: models.shared_links(25, 40),
            "Truckloads of two sizes": lambda: models.truckloads(4, 30, 8),
            "Crews' pairings": lambda: planning.crews(12, 100, 3000).replace(integer=True),
            "Applications placed whole": lambda: models.placed_whole(600, 40),
        }
    )


def untuned() -> None:
    _compare(untuned_integer.MODELS)
