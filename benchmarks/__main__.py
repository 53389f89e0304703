"""python -m benchmarks [SUITE...]"""

import argparse
import logging

from benchmarks import applications, batches, design, flows, generalized, reading, resources, rows, transport

SUITES = {
    "pure": flows.pure,
    "applications": applications.applications,
    "pure-models": applications.other_applications,
    "tiny": applications.tiny,
    "hard": flows.hard,
    "large": flows.large,
    "double": flows.double_pivots,
    "warm": flows.warm_starts,
    "scans": flows.scans,
    "transport": transport.transport,
    "matching": transport.matching,
    "points": transport.points,
    "planted": generalized.planted,
    "calvin": generalized.calvin,
    "budget": generalized.budget,
    "steps": generalized.steps,
    "sets": generalized.sets,
    "gain-models": generalized.applications,
    "many-sets": generalized.many_sets,
    "rows": rows.rows,
    "row-models": rows.row_models,
    "mps": rows.mps,
    "design": design.synthesis,
    "cut-tree": design.cut_trees,
    "batch": batches.batches,
    "large-cluster": batches.large_cluster,
    "startup": resources.startup,
    "reading": reading.reading,
    "netgen-scale": resources.netgen_scale,
    "calvin-scale": resources.calvin_scale,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description="Use a quiet machine.")
    parser.add_argument(
        "suites", nargs="*", default=["pure"], metavar="SUITE", help=f"all, or any of {', '.join(SUITES)}"
    )
    chosen = parser.parse_args().suites
    if unknown := set(chosen) - {"all", *SUITES}:
        parser.error(f"unknown suite {unknown.pop()}")
    logging.getLogger("netpivot").setLevel(logging.ERROR)
    for name in SUITES if "all" in chosen else chosen:
        print(f"\n## {name}\n", flush=True)
        SUITES[name]()
