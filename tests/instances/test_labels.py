"""What is solved is the model that the user gave: labels are matched, and nothing that was named goes unheeded."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sparse

import netpivot

COST = pd.DataFrame([[4, 9, 6], [7, 3, 8]], index=["Kiln", "Mill"], columns=["Arden", "Brook", "Cliff"])
SENT, WANTED = pd.Series({"Mill": 45, "Kiln": 30}), pd.Series({"Cliff": 30, "Arden": 20, "Brook": 25})
ARCS = pd.DataFrame({"tail": [0, 0, 1], "head": [1, 2, 2], "cost": [1, 5, 1], "capacity": [3, 9, 9]})


def test_weights_follow_the_labels_of_the_costs():
    assert netpivot.transport(SENT, WANTED, COST).toarray().tolist() == [[20, 0, 10], [0, 25, 20]]
    assert netpivot.transport(pd.Series([30, 45]), [20, 25, 30], COST).objective == 375
    with pytest.raises(netpivot.InputError, match="b has the label 'Clif', which is not among those of the cost's col"):
        netpivot.transport(SENT, WANTED.rename({"Cliff": "Clif"}), COST)
    with pytest.raises(netpivot.InputError, match="'Mill' stands twice"):
        netpivot.transport(SENT.rename({"Kiln": "Mill"}), WANTED, COST)


def test_points_follow_their_labels_and_their_coordinates_names():
    x = pd.DataFrame({"east": [0, 10], "north": [0, 1]}, index=["Kiln", "Mill"])
    y = pd.DataFrame({"north": [0, 1], "east": [0, 10]}, index=["Arden", "Brook"])
    assert netpivot.transport(SENT, pd.Series({"Brook": 45, "Arden": 30}), netpivot.Distances(x, y)).objective == 0


def test_columns_of_arcs_are_aligned():
    columns = ARCS["tail"], ARCS["head"], ARCS["cost"].sort_values()
    assert netpivot.solve(netpivot.Network(*columns, [4, 0, -4], ARCS["capacity"][::-1])).objective == 11
    assert netpivot.max_flow(ARCS["tail"], ARCS["head"], ARCS["capacity"][::-1], 0, 2).value == 12
    table = {"from": ARCS["tail"], "to": ARCS["head"], "cost": columns[2], "capacity": ARCS["capacity"][::-1]}
    assert netpivot.solve(netpivot.from_tables(table, {"node": [0, 2], "supply": [4, -4]})).objective == 11


def test_supplies_follow_the_nodes_names_or_numbers():
    named = netpivot.Network(**ARCS, supply=pd.Series({"c": -4, "a": 4, "b": 0}), node_names=["a", "b", "c"])
    assert named.supply.tolist() == [4, 0, -4]
    assert named.replace(supply=pd.Series({"b": 1, "c": -1, "a": 0})).supply.tolist() == [0, 1, -1]
    assert netpivot.Network(**ARCS, supply=pd.Series({2: -4, 0: 4, 1: 0})).supply.tolist() == [4, 0, -4]
    nodes = pd.DataFrame({"name": ["c", "a", "b"], "supply": [-4, 4, 0]}).sort_values("name")
    for names in (nodes["name"], ["a", "b", "c"]):
        assert netpivot.Network(**ARCS, supply=nodes["supply"], node_names=names).supply.tolist() == [4, 0, -4]
    with pytest.raises(netpivot.InputError, match="supply has the label 'd'"):
        named.replace(supply=pd.Series({"d": 1, "c": -1, "a": 0}))


def test_bounds_follow_the_constraints_names():
    bounds, weights = pd.Series({"noise": 2, "carbon": 7}), [[1, 1, 1], [0, 1, 0]]
    assert netpivot.SideConstraints(weights, "<=", bounds, ["carbon", "noise"]).bounds.tolist() == [7, 2]
    assert netpivot.SideConstraints(pd.DataFrame(weights, ["carbon", "noise"]), "<=", bounds).bounds.tolist() == [7, 2]


@pytest.mark.parametrize("unit", [1, 0.5])
def test_a_new_supply_gives_no_node_a_range(unit):
    network = netpivot.Network([1, 0], [2, 2], [1, 9], [0, 8, -10], supply_max=[np.inf, 8, -10])
    changed = network.replace(supply=np.array([0, 4, -10]) * unit)
    assert (
        changed.supply_max.tolist() == [np.inf, 4 * unit, -10 * unit] and netpivot.solve(changed).objective == 58 * unit
    )
    assert network.replace(supply=[1, 12, -13]).supply_max.tolist() == [np.inf, 12, -13]
    assert network.replace(supply=[0, 4, -10], supply_max=[9, 8, -10]).supply_max.tolist() == [9, 8, -10]


def one_edge(**attributes):
    graph = nx.DiGraph([(0, 1, attributes)])
    nx.set_node_attributes(graph, {0: np.int8(-3), 1: np.uint8(3)}, "demand")
    return graph


@pytest.mark.parametrize("role", ["weight", "capacity", "lower", "gain", "demand"])
def test_an_attribute_that_is_named_must_exist(role):
    with pytest.raises(netpivot.InputError, match=f"{role} names the attribute 'lenght', which no (edge|node) has"):
        netpivot.from_networkx(one_edge(length=5), **{role: "lenght"})


def test_an_attribute_that_stands_for_a_missing_one_is_not_passed_over():
    with pytest.raises(netpivot.InputError, match="pass weight='cost', or weight=None"):
        netpivot.from_networkx(one_edge(cost=5))
    objectives = [
        netpivot.solve(netpivot.from_networkx(one_edge(cost=5), weight=own)).objective for own in ("cost", None)
    ]
    assert objectives == [15, 0]


def of_library(library, name):
    return type(name, (), {"__module__": library, "is_directed": lambda self: True})()


@pytest.mark.parametrize(
    ("value", "call"),
    [
        (nx.DiGraph(), r"from_networkx\(graph\)"),
        (of_library("igraph", "Graph"), r"graph\.to_networkx\(\)"),
        (of_library("rustworkx", "PyDiGraph"), r"graph\.weighted_edge_list\(\)"),
        (sparse.eye(2), "from_sparse"),
        (ARCS, "from_tables"),
        ("x.csv", r"netpivot\.read"),
    ],
)
def test_another_librarys_object_is_told_which_call_to_use(value, call):
    ways_in = [netpivot.solve, netpivot.explain, *[netpivot.from_networkx, netpivot.cut_tree] * ("graph\\." in call)]
    for function in ways_in:
        with pytest.raises(netpivot.InputError, match=call):
            function(value)
