"""`solution.paths()`: together, they are the flow."""

import numpy as np
import pytest

import netpivot
from tests import commodity_oracle, oracle


def added_up(network, paths):
    flow = np.zeros(network.num_arcs)
    for path in paths:
        carried = path.amount
        assert (
            carried > 0 and len(path.nodes) == len(path.arcs) + 1 and path.is_cycle <= (path.nodes[0] == path.nodes[-1])
        )
        for arc, start, end in zip(path.arcs, path.nodes, path.nodes[1:], strict=False):
            assert {start, end} == {network.tail[arc], network.head[arc]}
            way = network.gain[arc] if start == network.tail[arc] else 1 / network.gain[arc]
            flow[arc] += carried if start == network.tail[arc] else -carried * way
            carried *= way
        assert path.delivered == pytest.approx(carried)
    return flow


@pytest.mark.parametrize("make", [oracle.pure_network, oracle.mixed_network, oracle.chained_network])
def test_paths_and_cycles_add_up_to_the_flow(make):
    cycles = 0
    for seed in range(150):
        if (solution := netpivot.solve(network := make(seed))).status == "optimal":
            paths, is_plain = (
                solution.paths(),
                (network.tail != network.head) & (network.gain > 0) | (solution.flow >= 0),
            )
            own = [path for path in paths if is_plain[list(path.arcs)].all()]
            assert not is_plain.all() or added_up(network, own) == pytest.approx(solution.flow, rel=1e-8, abs=1e-8)
            assert sum(path.cost for path in paths) == pytest.approx(solution.objective, rel=1e-8, abs=1e-7)
            assert len(paths) <= network.num_arcs + network.num_nodes
            cycles += sum(path.is_cycle for path in paths)
    assert cycles or make is oracle.chained_network


def test_paths_run_from_supplies_to_demands_in_whole_amounts():
    solution = netpivot.solve(network := netpivot.generate("netgen-8:10a").replace(node_names=None))
    net = np.zeros(network.num_nodes, int)
    for path in solution.paths():
        assert type(path.amount) is int and network.supply[path.nodes[0]] > 0 > network.supply[path.nodes[-1]]
        net[[path.nodes[0], path.nodes[-1]]] += path.amount, -path.delivered
    assert np.array_equal(net, network.supply)


def test_a_cycle_stands_apart_and_a_loss_shows():
    network = netpivot.Network(
        ["well", "tank", "tank", "pond"], ["tank", "farm", "pond", "tank"], [1, 2, -1, 0], {"well": 10, "farm": -8},
        [99, 99, 3, 99], gain=[1, 0.8, 1, 1],
    )  # fmt: skip
    cycle, path = netpivot.solve(network).paths()
    assert (set(cycle.nodes), cycle.amount, cycle.cost, cycle.is_cycle) == ({"tank", "pond"}, 3, -3, True)
    assert (path.nodes, path.arcs, path.amount, path.delivered, path.cost) == (
        ("well", "tank", "farm"),
        (0, 1),
        10,
        8,
        30,
    )
    assert not path.is_cycle and path.commodity is None


def test_each_commodity_has_its_own():
    for network in (commodity_oracle.town(9, 30, 300), commodity_oracle.supply_chain(3, 4, 6, 30)):
        solution = netpivot.solve(network)
        paths, flows = solution.paths(), solution.commodity_flow.toarray()
        for commodity, flow in enumerate(flows):
            assert added_up(network, [path for path in paths if path.commodity == commodity]) == pytest.approx(flow)
        assert all(network.supply[path.commodity, path.nodes[-1]] < 0 for path in paths)
