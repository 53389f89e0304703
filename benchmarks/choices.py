"""The default against the best `start` or `method` that a user could force."""

import statistics
import time
from typing import Any

import netpivot
from benchmarks import applications, generalized
from benchmarks.common import Named, heading, made, ours, race, row, say
from netpivot.engine.core.options import STARTS
from netpivot.instances.facts import is_pure

METHODS = "primal", "dual", "barrier"
ALLOWANCE = 1.3  # times the best time so far, for a forced choice's trial


def _trial(network: netpivot.Network, seconds: float, choice: dict[str, Any]) -> float | None:
    """Its time, if it ends within so many seconds. Time spent in compiling does not count."""
    solution = netpivot.solve(network, time_limit=seconds, **choice)
    return solution.stats.seconds if solution.status == "optimal" else None


def _compare(networks: Named) -> None:
    heading("Instance", "Best forced", "Default over forced")
    ratios = []
    for label, network in networks:
        choices = [{"method": method} for method in METHODS]
        choices += [{"start": start} for start in STARTS[2:] if is_pure(network)]
        started = time.perf_counter()
        netpivot.solve(network)
        limit, taken = 2 * (time.perf_counter() - started), {}
        for choice in choices:
            if (seconds := _trial(network, ALLOWANCE * limit, choice)) is not None:
                taken[next(iter(choice.items()))], limit = seconds, min(limit, seconds)
        near = [choice for choice, seconds in taken.items() if seconds <= ALLOWANCE * min(taken.values())]
        runners = {f'`{name}="{value}"`': ours(network, **{name: value}) for name, value in near}
        times = race({"default": ours(network)} | runners, seconds=1.5)
        own, best = times.pop("default"), min(times, key=times.__getitem__, default="none within twice the time")
        ratios.append(own / times.get(best, 2 * own))
        row(label, best, ratios[-1])
    say(f"\nDefault over forced: geometric mean {statistics.geometric_mean(ratios):.2f}, most {max(ratios):.2f}.")


def pure() -> None:
    _compare(made(applications.MODELS))


def with_gains() -> None:
    _compare(made(generalized.GENERAL_MODELS | generalized.gain_models()))
