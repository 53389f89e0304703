"""Several commodities: against LP solvers on the whole model, and at sizes at which none of those can follow."""

import resource
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import netpivot
from benchmarks import rivals
from benchmarks.common import conclude, heading, marked, ours, race, row
from benchmarks.data import DATA, is_present
from tests import commodity_oracle

# As published with the CommaLab collection.
OPTIMA = {"grid10": 164110897.177, "grid15": 3593521779.918, "planar300": 689979137.991, "planar1000": 3449610922.073}


def _public(name: str) -> netpivot.MultiCommodity:
    return netpivot.read(DATA / f"commodities/{name}.csv.xz")


def _compare(networks: dict[str, netpivot.MultiCommodity]) -> None:
    heading("Instance", "netpivot (s)", "Its method", "Best rival", "Its time (s)", "Ratio")
    ratios = []
    for label, network in networks.items():
        solution = netpivot.solve(network)
        runners = rivals.linear_solvers(commodity_oracle.linear_program(network), solution.objective)
        times = race({"netpivot": ours(network)} | runners)
        best = min(runners, key=times.__getitem__)
        ratios.append(times[best] / times["netpivot"])
        row(label, times["netpivot"], solution.stats.method, best, times[best], marked(ratios[-1]))
    conclude("Against the best rival", ratios)


def against_rivals() -> None:
    if is_present("commodities"):
        _compare({name: _public(name) for name in ("grid5", "grid7", "planar100")})


def other_shapes() -> None:
    _compare(
        {
            "A town's trips": commodity_oracle.town(18, 60, 1500, seed=11),
            "The same, crowded": commodity_oracle.town(18, 60, 1500, seed=11, crowding=3),
            "Equal trips on equal links": commodity_oracle.backbone(120, 1500, seed=11),
            "Five products through depots": commodity_oracle.supply_chain(5, 15, 40, 1500, seed=11),
        }
    )


def _alone(name: str) -> tuple[int, int, float, float, float]:
    netpivot.solve(_public("grid5"))
    started = time.perf_counter()
    solution = netpivot.solve(network := _public(name))
    seconds, peak = time.perf_counter() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return network.num_commodities, network.num_arcs, seconds, peak, abs(solution.objective / OPTIMA[name] - 1)


def large() -> None:
    if not is_present("commodities"):
        return
    heading("Instance", "Origins", "Arcs", "Read and solve (s)", "Peak (MB)", "From the published optimum")
    for name in OPTIMA:
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            *figures, error = pool.submit(_alone, name).result()
        row(name, *figures, f"{error:.0e}")
