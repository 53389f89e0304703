"""Pure minimum-cost flow."""

import math

import numpy as np

import netpivot
from benchmarks import rivals
from benchmarks.common import conclude, heading, marked, ours, race, row, say
from benchmarks.data import public
from benchmarks.shapes.graphs import road_grid
from netpivot.engine.core.control import gpu_status

EIGHT = (
    "netgen_8_12a",
    "netgen_8_14a",
    "netgen_8_16a",
    "netgen_sr_12a",
    "netgen_lo_8_16a",
    "goto_8_12a",
    "goto_8_14a",
    "road_flow_01_DC_a",
)
NETWORKX_ARCS = 33_000  # beyond this it takes minutes
# Sahs, Tables 4.5 and 4.6, instance A: single iterations; then double, of which single, double-single, double, false.
SAHS = {
    "netgen_8_12a": (16_652, 8_244, 172, 3_483, 4_021, 568),
    "netgen_8_14a": (60_230, 29_333, 364, 15_370, 13_599, 1_263),
    "netgen_8_16a": (224_368, 108_545, 631, 67_340, 38_229, 2_345),
}


def _compare(
    networks: dict[str, netpivot.Network], simplex: bool = True, networkx: bool = False
) -> list[dict[str, float]]:
    names, ratios = [*["LEMON simplex"] * simplex, "LEMON cost scaling", "OR-Tools", *["NetworkX"] * networkx], []
    heading("Instance", "netpivot (s)", "Ratio", *names)
    for label, network in networks.items():
        runners = {"netpivot": ours(network)} | rivals.flow_solvers(network)
        if not simplex:
            del runners["LEMON simplex"]
        if networkx and network.num_arcs <= NETWORKX_ARCS:
            runners["NetworkX"] = rivals.networkx(network)
        times = race(runners)
        ratios.append({name: times.get(name, math.nan) / times["netpivot"] for name in names})
        own = times.pop("netpivot")
        row(label, own, *map(marked, (min(times.values()) / own, *ratios[-1].values())))
    return ratios


def pure() -> None:
    ratios = _compare({name: public(name) for name in EIGHT}, networkx=True)
    conclude("Against LEMON's simplex", (ratio["LEMON simplex"] for ratio in ratios))


def backend() -> None:
    """Each call starts from a NetworkX graph, and ends with the flows in dictionaries."""
    heading("Instance", "Graph", "Our backend (s)", "NetworkX (s)", "Ratio")
    for name, kind in (
        ("netgen_8_12a", "DiGraph"),
        ("netgen_8_12a", "MultiDiGraph"),
        ("road_flow_01_DC_a", "MultiDiGraph"),
    ):
        network = public(name)
        own, theirs = race({own: rivals.networkx(network, own, kind) for own in ("netpivot", "networkx")}).values()
        row(name, kind, own, theirs, marked(theirs / own))


def hard() -> None:
    """Shapes that none of our shortcuts suit."""
    torus, sparse, rng = netpivot.generate("goto-8:13a"), netpivot.generate("netgen-8:15a"), np.random.default_rng(0)
    flow = rng.integers(0, sparse.capacity + 1) * (rng.random(sparse.num_arcs) < 0.3)
    everywhere = np.bincount(sparse.tail, flow, sparse.num_nodes) - np.bincount(sparse.head, flow, sparse.num_nodes)
    narrow = torus.replace(supply=torus.supply // 2, capacity=np.minimum(torus.capacity, 10_000))
    _compare(
        {
            "netgen-8:15a, supply at every node": sparse.replace(supply=everywhere),
            "goto-8:13a, half the supply, no wide path": narrow,
            "400 by 400 grid, 100 terminals": road_grid(400, 100),
        }
    )


def large() -> None:
    _compare({name: netpivot.generate(name) for name in ("netgen-8:18a", "netgen-8:20a")}, simplex=False)


def double_pivots() -> None:
    kinds = ("single", "double_single", "double", "false_double")
    shares = "Of those: single", "Double-single", "Double", "False"
    heading("Instance", "", "Single", "Double", "Fewer", *shares, "Time, `block`", "Time, `auto`")
    for name, thesis in SAHS.items():
        network = public(name)
        single, double = (netpivot.solve(network, pivot=pivot, pricing="block").stats for pivot in ("single", "double"))
        times = race(
            {
                (pivot, pricing): ours(network, pivot=pivot, pricing=pricing)
                for pricing in ("block", "auto")
                for pivot in ("single", "double")
            }
        )
        slower = [times["double", pricing] / times["single", pricing] for pricing in ("block", "auto")]
        fewer = f"{1 - double.iterations / single.iterations:.1%}"
        row(
            name,
            "netpivot",
            single.iterations,
            double.iterations,
            fewer,
            *(double.pivots[kind] for kind in kinds),
            *slower,
        )
        row("", "Sahs", *thesis[:2], f"{1 - thesis[1] / thesis[0]:.1%}", *thesis[2:], "", "")


def warm_starts() -> None:
    network, ratios = public("netgen_8_14a"), []
    base = netpivot.solve(network)
    heading("Changed", "Seed", "Warm (s)", "Cold over warm")
    for field in ("cost", "capacity"):
        for seed in range(3):
            rng, values = np.random.default_rng(seed), getattr(network, field)
            factor = np.where(rng.random(len(values)) < 0.01, rng.uniform(0.9, 1.1, len(values)), 1)
            changed = network.replace(**{field: np.rint(values * factor).astype(int)})
            times = race({"warm": ours(changed, warm_start=base), "cold": ours(changed)})
            ratios.append(times["cold"] / times["warm"])
            row(field, seed, times["warm"], ratios[-1])
    conclude("Cold over warm", ratios)


def scans() -> None:
    """What share of a sifting solve a GPU could take over, and what one really does if there is one."""
    has_gpu, _ = gpu_status()
    heading("Instance", "Solve (s)", "Rounds", "In scans", "Most that a GPU could gain", *["Measured gain"] * has_gpu)
    for name in (
        "netgen-8:16a",
        "netgen-lo-8:16a",
        "netgen-sr:14a",
        "netgen-sr:16a",
        "netgen-lo-sr:14a",
        "netgen-deg:11a",
        "goto-8:14a",
        "netgen-gain:14a",
        "planted-50:647460a",
    ):
        network = netpivot.generate(name)
        stats = min(
            (netpivot.solve(network, pricing="sifting", device="cpu").stats for _ in range(3)), key=lambda s: s.seconds
        )
        share = stats.scan_seconds / stats.seconds
        times = (
            race({where: ours(network, pricing="sifting", device=where) for where in ("gpu", "cpu")}) if has_gpu else {}
        )
        row(
            name,
            stats.seconds,
            stats.rounds,
            f"{share:.0%}",
            1 / (1 - share),
            *([times["cpu"] / times["gpu"]] if times else []),
        )
    network = netpivot.generate("netgen-sr:14a")
    times = race({"netpivot": ours(network, pricing="sifting", device="cpu"), "LEMON": rivals.lemon(network)})
    ratio = times["LEMON"] / times["netpivot"]
    say(f"\nOn netgen-sr:14a, sifting on the CPU has a ratio of {ratio:.2f} to LEMON's simplex.")
