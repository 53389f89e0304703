"""Every method and start against HiGHS on many seeded instances: `make campaign`. The tests run the first few."""

import argparse
import contextlib
import functools
import sys
from collections import Counter
from unittest import mock

from netpivot.engine import attempts
from netpivot.engine.core import control
from netpivot.engine.prepare import presolve
from netpivot.engine.rows import choice
from tests import oracle, transport_oracle

SEARCH = choice, "DENSE_WEIGHTS_IF_SMALL", 1  # these let small instances take the ways of large ones
PRESOLVE = presolve, "LEAST_NODES", 0
METHODS = [{"method": "primal"}, {"method": "dual"}]
STARTS = [{"start": start} for start in control.STARTS]
PARTS = {
    "small": (oracle.mixed_network, 20_000, None),
    "wide": (oracle.wide_network, 1000, None),
    "chained": (oracle.chained_network, 2000, PRESOLVE),
    "rows": (oracle.constrained_network, 20_000, None),
    "searched-rows": (oracle.constrained_network, 3000, SEARCH),
    "wide-rows": (oracle.wide_constrained_network, 300, None),
    "transport": (transport_oracle.problem, 20_000, None, [{}, {"time_limit": 60}]),
    "starts": (oracle.pure_network, 10_000, None, STARTS),
}


def campaign(make, seeds, ways=METHODS):
    """The statuses and pivots seen, and the failures."""
    seen, failures = Counter(), []
    for seed in seeds:
        network = functools.cache(functools.partial(make, seed))  # which may solve, and fail, too
        for way in ways:
            try:
                if make is transport_oracle.problem:
                    solution = transport_oracle.solve_and_check(seed, 14 if seed % 20 else 90, **way)
                else:
                    solution = oracle.solve_and_check(network(), time_limit=60, **way)
                seen.update({str(solution.status): 1, solution.stats.start: 1, **solution.stats.pivots})
            except Exception as error:
                failures.append(f"{make.__name__}({seed}), {way}: {error!r}")
    return seen, failures


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; without one, all")
    parser.add_argument("--share", type=float, default=1.0, help="of the instances in each part")
    parser.add_argument("--no-repairs", action="store_true", help="fail where a second attempt would be needed")
    arguments, failed = parser.parse_args(), False
    if arguments.no_repairs:
        attempts.repair_methods = choice.repair_methods = lambda network, run: iter(())
    for part in arguments.parts or PARTS:
        make, count, setting, *ways = PARTS[part]
        with mock.patch.object(*setting) if setting else contextlib.nullcontext():
            seen, failures = campaign(make, range(count := round(count * arguments.share)), *ways)
        print(f"{part}: {count:,} instances, {len(failures)} failures; {dict(seen)}", *failures, sep="\n", flush=True)
        failed |= bool(failures)
    sys.exit(failed)
