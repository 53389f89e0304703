"""Both methods against HiGHS on many seeded instances: `make campaign`. The tests run the first few of each."""

import argparse
import sys
from collections import Counter

from netpivot.engine import attempts
from netpivot.engine.prepare import presolve
from tests.oracle import chained_network, mixed_network, solve_and_check, wide_network


def campaign(make, seeds):
    """The statuses and pivots seen, and the failures."""
    seen, failures = Counter(), []
    for seed in seeds:
        network = make(seed)
        for method in ("primal", "dual"):
            try:
                solution = solve_and_check(network, method=method, time_limit=60)
                seen.update({str(solution.status): 1, **solution.stats.pivots})
            except Exception as error:
                failures.append(f"{make.__name__}({seed}), {method}: {error!r}")
    return seen, failures


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--small", type=int, default=20_000)
    parser.add_argument("--wide", type=int, default=1000)
    parser.add_argument("--chained", type=int, default=2000)
    parser.add_argument("--no-repairs", action="store_true", help="fail where a second attempt would be needed")
    arguments, failed = parser.parse_args(), False
    if arguments.no_repairs:
        attempts.repair_methods = lambda network, run: iter(())
    for make, count in (
        (mixed_network, arguments.small),
        (wide_network, arguments.wide),
        (chained_network, arguments.chained),
    ):
        if make is chained_network:
            presolve.LEAST_NODES = 0
        seen, failures = campaign(make, range(count))
        print(
            f"{make.__name__}: {count:,} instances, {len(failures)} failures; {dict(seen)}",
            *failures,
            sep="\n",
            flush=True,
        )
        failed |= bool(failures)
    sys.exit(failed)
