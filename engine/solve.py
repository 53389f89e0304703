"""`solve`, the way in: its arguments are checked here."""

from collections.abc import Callable
from typing import Any

from netpivot.engine.attempts.proved import solve_in
from netpivot.engine.core.control import without_waiting
from netpivot.engine.core.options import GAP, DeviceName, MethodName, Options, PivotName, PricingName, StartName
from netpivot.engine.core.run import Progress, Run
from netpivot.engine.route.rules import SMALL
from netpivot.engine.simplex.network.small import is_small_and_pure, solve_small
from netpivot.engine.solution import Solution, SolverError, Status
from netpivot.instances.commodities.network import MultiCommodity
from netpivot.instances.discrete import is_discrete
from netpivot.instances.errors import InputError
from netpivot.instances.facts import has_same_arcs, is_pure
from netpivot.instances.fractions import mention_fractions
from netpivot.instances.network import Network, require_network
from netpivot.kernels.device import DeviceError

INTERPRETED_NODES = 500  # below which the interpreter ends a solve sooner than the compiler could begin it
INTERPRETED_ARCS = 2500  # likewise


def solve(
    network: Network | MultiCommodity,
    pivot: PivotName = "auto",
    pricing: PricingName = "auto",
    device: DeviceName = "auto",
    warm_start: Solution | None = None,
    time_limit: float | None = None,
    progress: Callable[[Progress], object] | None = None,
    *,
    block_size: int | None = None,
    allow_shortfall: bool = False,
    method: MethodName = "auto",
    start: StartName = "auto",
    log: bool = False,
    gap: float = GAP,
) -> Solution:
    """Find an optimal flow, or prove that there is none.

    pivot: "single", or "double" for pure networks without a side constraint.
    pricing: "block", "dantzig", "candidate", "first" or "sifting".
    device: "cpu", or "gpu" to insist on one.
    warm_start: an earlier solution for the same arcs, with other costs, bounds or supplies.
    time_limit: seconds, after which the status is "limit", or "feasible" if a search has found a plan.
    progress: called some ten times a second, with an object that has `iterations`, `seconds` and `phase`, and
        in a search its `objective`, `bound` and `gap`.
    block_size: arcs in a block, or in the candidate list.
    allow_shortfall: if the network is infeasible, find the cheapest flow among those that miss the supplies least.
    method: "primal", "dual" or "barrier". After the last two, `pivot` and `pricing` apply to the finishing pivots.
    start: for a pure network, "simplex", "max-flow", "shortest-paths", "windows", "cost-scaling" or "transport".
    log: print each stage with its reason, and then its progress, on standard error.
    gap: with whole flows or fixed costs, a plan is optimal once no other can be better by more than this share of it.
    """
    if not isinstance(network, MultiCommodity):
        require_network(network)
        is_plain = warm_start is time_limit is progress is block_size is None and not (log or is_discrete(network))
        is_plain = is_plain and pivot == pricing == device == method == start == "auto" and gap is GAP
        if is_plain and is_small_and_pure(network):
            with without_waiting("small pure network", _suits_interpreter(network)):
                if small := solve_small(network, SMALL):
                    return small
    options = checked_options(
        network, Options(pivot, pricing, device, block_size, time_limit, method, start, gap), warm_start
    )
    is_small = time_limit is None and method == start == "auto" and _suits_interpreter(network)
    resumes = warm_start is not None and warm_start.status == Status.LIMIT and not is_discrete(network)
    try:
        run = Run(options, progress, log, resumes)
    except DeviceError as error:
        raise InputError(str(error)) from None
    try:
        with without_waiting("network", is_small):
            solution = _by_kind(run, network, warm_start, allow_shortfall)
    except DeviceError as error:
        raise SolverError(str(error)) from error
    finally:
        run.device.release()
    if solution.status == Status.OPTIMAL and warm_start is None:
        mention_fractions(network, solution.flow)
    return solution


def _suits_interpreter(network: Network | MultiCommodity) -> bool:
    copies = network.num_commodities if isinstance(network, MultiCommodity) else 1
    return copies * network.num_nodes < INTERPRETED_NODES and copies * network.num_arcs <= INTERPRETED_ARCS


def _by_kind(run: Run, network: Network | MultiCommodity, earlier: Solution | None, allow_shortfall: bool) -> Solution:
    if is_discrete(network):
        from netpivot.engine.integer.discrete import solve_discrete

        return solve_discrete(run, network, earlier, allow_shortfall)
    if isinstance(network, MultiCommodity):
        from netpivot.engine.commodities.route import solve_commodities

        return solve_commodities(run, network, earlier, allow_shortfall)
    if not allow_shortfall:
        return solve_in(run, network, earlier)
    from netpivot.engine.analysis.explain import with_least_shortfall

    return with_least_shortfall(run, solve_in(run, network, earlier))


def checked_options(network: Network | MultiCommodity, options: Options, earlier: Any) -> Options:
    """If they suit the network, and the `earlier` solution does."""
    if isinstance(network, MultiCommodity):
        if options.pivot == "double" or options.start not in ("auto", "simplex"):
            raise InputError("double pivots and the starts are for pure networks, and not for several commodities")
    elif options.pivot == "double" and not (is_pure(network) and network.side is None):
        raise InputError("double pivots need a pure network: no gains, no equal-flow sets and no side constraint")
    elif options.start not in ("auto", "simplex") and not is_pure(network):
        raise InputError(f"start {options.start!r} needs a pure network: no gains and no equal-flow sets")
    if earlier is None:
        return options
    if not isinstance(earlier, Solution):
        raise InputError(f"warm_start must be a Solution, not {type(earlier).__name__}")
    old = earlier.network
    if isinstance(old, MultiCommodity) != isinstance(network, MultiCommodity) or not has_same_arcs(old, network):
        raise InputError(f"warm_start needs the same nodes and arcs in the same order, but it solved {old!r}")
    return options
