import math
import pickle
from fractions import Fraction

import numpy as np
import pytest

import netpivot
from netpivot import InputError, Network, SideConstraint

GOOD = {"tail": [0, 1], "head": [1, 2], "cost": [1, 2], "supply": [1, 0, -1]}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"head": [1, 3]}, "arc 1: head is 3"),
        ({"tail": [-1, 1]}, "arc 0: tail is -1"),
        ({"tail": [0, 0.5]}, "arc 1: tail is 0.5"),
        ({"tail": np.array([0, 2**32 + 1])}, "arc 1: tail"),
        ({"head": [1]}, "head has 1 entries, but there are 2 arcs"),
        ({"cost": [1, -math.inf]}, r"arc 1 \(1 -> 2\): cost is -inf"),
        ({"cost": [1, math.inf], "lower": [0, 1]}, "arc 1 .*cost is inf, .*an arc that may be empty"),
        ({"cost": [1, "2"]}, "arc 1: cost is '2', not a number"),
        ({"cost": [1, None]}, "arc 1: cost is None"),
        ({"cost": [[1, 2]]}, "flat list"),
        ({"cost": [1j, 2]}, "not a number"),
        ({"cost": np.ma.array([1, 2], mask=[0, 1])}, "arc 1 .* nan"),
        ({"capacity": [1, math.nan]}, "arc 1 .*capacity is nan"),
        ({"capacity": [1, 1], "lower": [0, 2]}, "arc 1 .*below the lower bound"),
        ({"capacity": [2**60 + 1, math.inf]}, "arc 0: capacity .* lose digits"),
        ({"lower": [math.inf, 0]}, "arc 0 .*lower is inf"),
        ({"gain": [1, -1e-200]}, "arc 1 .*gain is -1e-200"),
        ({"equal_set": [0, -2]}, "arc 1: equal_set is -2"),
        ({"set_ratio": [1, 0]}, "arc 1 .*set_ratio is 0"),
        ({"supply": [1, math.nan, 0], "node_names": "abc"}, "node b: supply is nan"),
        ({"supply": [1, -math.inf, 0]}, "node 1: supply is -inf"),
        ({"supply_max": [0, 0, 0]}, "node 0: .* do not form a range"),
        ({"sense": "maximum"}, "unknown sense"),
        ({"node_names": "aba"}, "nodes 0 and 2 are both named 'a'"),
        ({"node_names": "ab"}, "2 entries"),
        ({"side": SideConstraint([1], "<=", 1)}, "1 weights"),
    ],
)
def test_bad_input_names_its_place(change, message):
    with pytest.raises(InputError, match=message):
        Network(**GOOD | change)


@pytest.mark.parametrize("arguments", [([1], "<", 1), ([math.nan], "<=", 1), ([1], "<=", math.inf), ([1], "<=", "1")])
def test_bad_side_constraints(arguments):
    with pytest.raises(InputError):
        SideConstraint(*arguments)


def test_a_network_cannot_change_even_through_its_inputs():
    cost, tail = np.array([1, 2]), np.array([0, 1], np.int32)
    network = Network(**GOOD | {"cost": cost, "tail": tail})
    cost[0] = tail[0] = 99
    assert network.cost.tolist() == [1, 2] and network.tail.tolist() == [0, 1]
    with pytest.raises(ValueError, match="read-only"):
        network.cost[0] = 5
    with pytest.raises(AttributeError):
        network.sense = "max"


def test_replace_keeps_equalities_equal_and_validates():
    network = Network(**GOOD).replace(supply=[2, 0, -2])
    assert network.supply_max.tolist() == [2, 0, -2] and netpivot.solve(network).objective == 6
    with pytest.raises(InputError, match="did you mean 'capacity'"):
        network.replace(capacty=1)


def test_any_real_numbers_and_any_layout_will_do():
    network = Network(
        np.array([[0, 9], [1, 9]], np.uint8)[:, 0], (1.0, 2.0), [Fraction(1, 2), True], np.array([1, 0, -1], np.float32)
    )
    assert netpivot.solve(pickle.loads(pickle.dumps(network))).objective == 1.5


def test_printing():
    network = Network(**GOOD, gain=[1, 1], node_names=["<b>", "x", "y"])
    solution = netpivot.solve(network)
    assert repr(network) == "Network(3 nodes, 2 arcs, minimize)" and repr(solution).startswith(
        "Solution(optimal, objective 3,"
    )
    assert all("&lt;b&gt;" in shown._repr_html_() and "<b>" not in shown._repr_html_() for shown in (network, solution))
    assert "infeasible" in netpivot.solve(network.replace(capacity=0))._repr_html_()
