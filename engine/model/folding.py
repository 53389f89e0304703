"""Side constraints that are nodes in disguise, and the scaling of the others.

Where each arc that a row weighs has a free end, such as plants that are fed by unlimited fuel, those ends can move to a
new node. Its net outflow is then the row's use and its potential the row's price, and the model stays a network.
"""

import numpy as np

from netpivot.engine.core.outcome import Outcome
from netpivot.engine.model.model import Model
from netpivot.instances.arrays import Array, Owned, in_order
from netpivot.instances.network import Network
from netpivot.instances.side import Rows


def row_units(rows: Rows) -> Array:
    """Powers of two near the rows' typical weights, and negative where all the weights are."""
    mean = rows.totals(np.log2(np.abs(rows.weight))) / np.maximum(rows.totals(rows.weight != 0), 1)
    return np.exp2(np.rint(mean)) * np.where(rows.totals(rows.weight > 0) > 0, 1, -1)


def slack_nodes(network: Network) -> Array:
    """Those whose range holds whatever their arcs do."""
    free = network.supply < network.supply_max
    if not free.any():
        return free
    with np.errstate(invalid="ignore"):
        ends = (
            np.nan_to_num(-network.gain * bound, posinf=np.inf, neginf=-np.inf)
            for bound in (network.lower, network.capacity)
        )
        at_head = in_order(*ends)
    least, most = (
        np.bincount(network.tail, sent, len(free)) + np.bincount(network.head, taken, len(free))
        for sent, taken in zip((network.lower, network.capacity), at_head, strict=True)
    )
    return free & (network.supply <= least) & (most <= network.supply_max)


def are_nodes(network: Network, rows: Rows, free: Array) -> Array:
    """By row: whether each arc that it weighs has a free end to spare, and no other weight.

    Rows whose weights are all negative are turned round, so the tails that move must share a sign.
    """
    fits = (free[network.tail] | free[network.head]) & (np.bincount(rows.arc, minlength=rows.arcs) == 1)
    is_tail_wrong = free[network.tail[rows.arc]] & (rows.weight * row_units(rows)[rows.row] < 0)
    return rows.totals(~fits[rows.arc] | is_tail_wrong) == 0


class Folding:
    """`model` has the network's arcs, each with its flow times `scale`, and its nodes and then one for each folded row.

    The `relaxed` rows stay as they are. Folding may bring in gains, which a method for pure networks cannot take.
    """

    def __init__(self, original: Network, rows: Rows, relaxed: Array, may_fold: bool) -> None:
        free, self._nodes, self.relaxed = slack_nodes(original), original.num_nodes, relaxed
        self._unit = np.where(relaxed, 1.0, row_units(rows))
        self._is_folded = np.zeros(len(relaxed), bool)
        self._is_folded[~relaxed] = are_nodes(original, rows.only(~relaxed), free) & may_fold
        low, high = in_order(rows.low / self._unit, rows.high / self._unit)
        rows = rows._replace(weight=rows.weight / self._unit[rows.row], low=low, high=high)
        folded, rows = rows.only(self._is_folded), rows.only(~self._is_folded)
        tail, head, gain, self.scale = self._move_ends(original, folded, free)
        network = Network(
            Owned(tail), Owned(head), 0.0, np.append(np.where(free, -np.inf, original.supply), folded.low),
            Owned(original.capacity * self.scale), Owned(original.lower * self.scale), Owned(gain), original.equal_set,
            np.where(original.equal_set >= 0, original.set_ratio * self.scale, 1.0),
            np.append(np.where(free, np.inf, original.supply_max), folded.high), sense=original.sense,
        )  # fmt: skip
        rows = rows._replace(weight=rows.weight / self.scale[rows.arc])
        self.model = Model(network, rows, relaxed[~self._is_folded])

    def _move_ends(self, original: Network, rows: Rows, free: Array) -> tuple[Array, ...]:
        """The arcs' tails, heads, gains and scales."""
        tail = original.tail.copy()
        head = original.head.copy()
        gain = original.gain * 1.0
        scale = np.ones(rows.arcs)
        nodes, keeps_tail = self._nodes + rows.row, ~free[tail[rows.arc]]
        head[rows.arc[keeps_tail]], gain[rows.arc[keeps_tail]] = nodes[keeps_tail], -rows.weight[keeps_tail]
        arcs, nodes, weight = rows.arc[~keeps_tail], nodes[~keeps_tail], rows.weight[~keeps_tail]
        tail[arcs], scale[arcs], gain[arcs] = nodes, weight, gain[arcs] / weight
        return tail, head, gain, scale

    def restate(self, outcome: Outcome) -> Outcome:
        """For the original network and all its rows."""
        flow, ray = (None if own is None else own / self.scale for own in (outcome.flow, outcome.ray))
        if outcome.potential is None:
            return outcome._replace(flow=flow, ray=ray)
        side_dual = np.empty(len(self._unit))
        side_dual[self._is_folded], side_dual[~self._is_folded] = outcome.potential[self._nodes :], outcome.side_dual
        return Outcome(outcome.status, flow, outcome.potential[: self._nodes], ray, side_dual / self._unit)
