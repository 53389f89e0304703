"""python -m benchmarks [--write] [SUITE...]"""

import argparse
import logging
import subprocess
import sys

from benchmarks import (
    ablations,
    applications,
    awkward,
    batches,
    choices,
    commodities,
    design,
    flows,
    generalized,
    gpu_bounds,
    integer,
    page,
    reading,
    resolves,
    resources,
    rows,
    transport,
)
from benchmarks.common import machine, printed
from benchmarks.data import DATA, FOLDERS

SUITES = {
    "machine": machine,
    "pure": flows.pure,
    "backend": flows.backend,
    "applications": applications.applications,
    "pure-models": applications.other_applications,
    "pure-draws": applications.other_draws,
    "cuts": applications.maximum_flows,
    "untuned-pure": applications.untuned_applications,
    "pure-choices": choices.pure,
    "gain-choices": choices.with_gains,
    "ablations": ablations.ablations,
    "tiny": applications.tiny,
    "hard": flows.hard,
    "large": flows.large,
    "double": flows.double_pivots,
    "warm": flows.warm_starts,
    "scans": flows.scans,
    "transport": transport.transport,
    "transport-models": transport.other_transports,
    "matching": transport.matching,
    "line": transport.line,
    "points": transport.points,
    "gpu-bounds": gpu_bounds.gpu_bounds,
    "planted": generalized.planted,
    "calvin": generalized.calvin,
    "budget": generalized.budget,
    "paper": generalized.paper,
    "sets": generalized.sets,
    "gain-models": generalized.applications,
    "general-models": generalized.general,
    "planning-models": generalized.planning_models,
    "operations-models": generalized.operations_models,
    "untuned-general": generalized.untuned_applications,
    "many-sets": generalized.many_sets,
    "rows": rows.rows,
    "row-models": rows.row_models,
    "mps": rows.mps,
    "large-mps": rows.large_mps,
    "commodities": commodities.against_rivals,
    "commodity-models": commodities.other_shapes,
    "large-commodities": commodities.large,
    "integer": integer.public_instances,
    "integer-models": integer.other_shapes,
    "untuned-integer": integer.untuned,
    "awkward": awkward.awkward,
    "steps": resolves.steps,
    "other-steps": resolves.other_steps,
    "sensitivity": resolves.sensitivity,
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
    parser.add_argument("--write", action="store_true", help="put the tables into the docs and the README")
    arguments = parser.parse_args()
    if unknown := set(arguments.suites) - {"all", *SUITES}:
        parser.error(f"unknown suite {unknown.pop()}")
    if arguments.write and (absent := [name for name in FOLDERS if not (DATA / name).is_dir()]):
        parser.error(f"--write needs the public instances, and {DATA / absent[0]} is absent")
    logging.getLogger("netpivot").setLevel(logging.ERROR)
    names = list(SUITES) if "all" in arguments.suites else arguments.suites
    if len(names) > 1:  # each in its own process, so that none inherits another's memory
        for name in names:
            subprocess.run([sys.executable, "-m", "benchmarks", name, *["--write"] * arguments.write], check=True)
    else:
        print(f"\n## {names[0]}", flush=True)
        SUITES[names[0]]()
        if arguments.write and printed:
            page.write(names[0], "\n".join(printed))
            page.summarize()
