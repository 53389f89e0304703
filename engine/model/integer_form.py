"""A pure problem in 64-bit integers, as the methods that keep no tree work on it, and the way back."""

import math

import numpy as np

from netpivot.engine.core.outcome import Outcome, Stop
from netpivot.engine.core.residual import Residual, make_residual
from netpivot.engine.core.tolerances import FEASIBILITY, ROUNDING, typical, typical_supply
from netpivot.engine.model.integer_costs import IntegerCosts
from netpivot.engine.model.standard_form import FLOW_LIMIT, WHOLE_INFINITY, StandardForm, largest_safe_capacity
from netpivot.engine.model.state import State
from netpivot.engine.solution import Status
from netpivot.instances.arrays import Array, frozen
from netpivot.kernels.jit import entry

UNLIMITED = WHOLE_INFINITY
PRICE_LIMIT = 2**59  # of potentials and path costs together, which leaves room for sums of a few
_GRID_BITS = 58
_WIDEST = 2.0**32  # times a typical amount: a decimal capacity beyond this stands for no limit
_SWEEPS = 40
_STEPS_IN_TOLERANCE = 4  # each full arc at a node is off by up to half a step


class IntegerForm:
    """Decimal amounts go on the finest binary grid that leaves `spare_bits`. Capacities too wide to add up are lifted.

    `total` is more than all the supplies and limited capacities together. `dust` is the excess that rounding may leave.
    """

    def __init__(self, form: StandardForm, costs: IntegerCosts, spare_bits: int = 0) -> None:
        self.form, self.nodes, self.cost, self._costs = form, form.hub + 1, costs.whole, costs
        self.tail, self.head = frozen(form.tail), frozen(form.head)
        self.graph: Residual | None = None  # the latest, for whoever only needs to know which nodes are neighbours
        (supply, size), capacity = form.supply, form.capacity
        with np.errstate(over="ignore"):
            self.scale, self.dust, total = 1.0, 0, capacity.sum(dtype=float) + size.sum()
        if form.exact:
            widest = largest_safe_capacity(capacity, size) if total >= FLOW_LIMIT * 0.99 else math.inf
        else:
            widest = _WIDEST * max(typical(capacity[capacity < 1e15]), size.max())
        self.wide = np.flatnonzero(capacity > widest) if total > widest else np.empty(0, np.intp)
        if len(self.wide):
            capacity = capacity.copy()
            capacity[self.wide] = 0
            total = capacity.sum(dtype=float) + size.sum()
        if not form.exact:
            self.scale = math.ldexp(1.0, min(900, _GRID_BITS - spare_bits - math.frexp(total)[1]))
            capacity, supply = (np.rint(amounts * self.scale).astype(np.int64) for amounts in (capacity, supply))
            self.dust = int(ROUNDING * size.sum() * self.scale) + self.nodes
            if abs(imbalance := supply.sum()) <= self.dust:
                supply[size.argmax()] -= imbalance
        if len(self.wide):
            capacity[self.wide] = UNLIMITED
        self.capacity, self.supply, self.total = frozen(capacity), supply, int(total * self.scale * 1.001) + 1

    @property
    def is_fine(self) -> bool:
        """Whether the grid keeps every digit that counts. If not, a flow on it is only a start for the simplex."""
        if self.form.exact:
            return True
        amounts = typical_supply(np.abs(self.form.fixed_supply)), typical(self.form.capacity)
        return _STEPS_IN_TOLERANCE / self.scale <= FEASIBILITY * min(filter(None, amounts), default=1.0)

    def residual(self, flow: Array | None = None) -> Residual:
        self.graph = make_residual(self.nodes, self.tail, self.head, self.capacity, self.cost, flow)
        return self.graph

    def excess(self, flow: Array | None = None) -> Array:
        excess = self.supply.copy()
        if flow is not None:
            _carry(self.tail, self.head, flow, excess)
        return excess

    def flow_in(self, state: State) -> Array | None:
        """The state's flow on this grid, cut down to what fits."""
        if state.flow is None or not state.is_pure:
            return None
        flow, columns = np.zeros(len(self.cost), state.flow.dtype), self.form.columns(state.columns)
        flow[columns[columns >= 0]] = np.abs(state.flow[columns >= 0])
        flow = flow if self.form.exact and flow.dtype.kind == "i" else np.rint(flow * self.scale)
        return np.clip(flow, 0, np.minimum(self.capacity, self.total)).astype(np.int64)

    def potential_in(self, state: State) -> Array | None:
        if state.potential is None or not state.is_pure:
            return None
        potential, factor = np.append(state.potential, 0), self._costs.scale / state.scale
        if factor != 1 or potential.dtype.kind == "f":
            potential = np.rint(np.clip(potential * factor, -PRICE_LIMIT / 8, PRICE_LIMIT / 8)).astype(np.int64)
        return potential - potential.min()

    def _off_grid(self, flow: Array) -> Array:
        form = self.form
        return flow if form.exact else np.where(flow == self.capacity, form.capacity, flow / self.scale)

    def state(self, flow: Array, potential: Array) -> State:
        keys = np.arange(len(flow), dtype=np.int32)
        keys[self.form.network.num_arcs :] = self.form.extra_keys
        potential = potential[:-1] - potential[-1]
        return State(columns=keys, flow=self._off_grid(flow), potential=potential, scale=self._costs.scale)

    def outcome(self, flow: Array, potential: Array, is_optimal: bool) -> Outcome:
        """An optimum here is the problem's own only if neither grid has lost digits that count."""
        if not (is_optimal and self._costs.is_final and self.is_fine):
            return Outcome(Stop.HANDED_OVER)
        form, amounts, potential = self.form, self._off_grid(flow).copy(), self.form.anchored(potential)
        if (amounts[self.wide] > form.capacity[self.wide]).any() or (flow[self.wide] >= FLOW_LIMIT).any():
            return Outcome(Stop.GAVE_UP)
        return form.restate(
            Outcome(Status.OPTIMAL, amounts, potential if form.exact else potential / self._costs.scale)
        )

    def with_loops(self, flow: Array) -> Array:
        """A residual graph leaves loops out. Those that pay are full."""
        loops = np.flatnonzero(self.tail == self.head)
        flow[loops] = np.where(self.cost[loops] < 0, self.capacity[loops], 0)
        return flow

    def bounded_potential(self, potential: Array | None = None) -> Array | None:
        """Lowered until no unlimited arc has a negative reduced cost. None if the problem may be unbounded."""
        potential = np.zeros(self.nodes, np.int64) if potential is None else potential.copy()
        is_bounded = not len(self.wide) or _lower(self.tail, self.head, self.cost, self.wide, potential)
        return potential if is_bounded else None


@entry
def _carry(tail: Array, head: Array, flow: Array, excess: Array) -> None:
    for arc in range(len(flow)):
        excess[tail[arc]] -= flow[arc]
        excess[head[arc]] += flow[arc]


@entry
def _lower(tail: Array, head: Array, cost: Array, arcs: Array, potential: Array) -> bool:
    """Sweep forwards and backwards in turn. False if that does not settle soon, as on a negative cycle."""
    for sweep in range(_SWEEPS):
        is_settled = True
        for index in range(len(arcs)):
            arc = arcs[len(arcs) - 1 - index if sweep & 1 else index]
            offer = cost[arc] + potential[head[arc]]
            if offer < potential[tail[arc]]:
                if offer < -PRICE_LIMIT // 2:
                    return False
                potential[tail[arc]], is_settled = offer, False
        if is_settled:
            return True
    return False
