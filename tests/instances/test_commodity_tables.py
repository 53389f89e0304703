"""Products and trips in tables, names in place of numbers, and the input's other columns."""

import numpy as np
import pandas as pd
import pytest

import netpivot
from netpivot.instances.facts import origin
from netpivot.instances.tables import text
from tests.commands import EXAMPLES
from tests.commodity_oracle import solve_and_check
from tests.instances.test_tntp import NET, TRIPS

ARCS = "from,to,cost,capacity,product,mode\nP,D,1,10,,rail\nP,D,5,,all,road\n"
ARCS += "D,X,1,,,road\nD,Y,1,,,road\nP,Y,1.5,2,wood,ship\n"
NODES = "node,product,supply,demand,capacity,note\nP,steel,6,,,a\nP,wood,7,,,b\nD,,,,20,c\nX,steel,,6,,\nY,wood,,7,,\n"
OD = "origin,destination,amount\nP,X,4\nP,Y,7\nD,X,3\nP,X,2\nD,D,9\n"
PLAIN = "from,to,cost,capacity\nP,D,1,10\nP,D,5,\nD,X,1,\nD,Y,1,\n"


def read(folder, arcs=ARCS, options=None, **beside):
    (folder / "x.csv").write_text(arcs)
    for role, content in beside.items():
        (folder / f"x.{role}.csv").write_text(content)
    return netpivot.read(folder / "x.csv", **options or {})


def test_products_share_lanes_and_nodes(tmp_path):
    network = read(tmp_path, nodes=NODES)
    assert network.commodity_names == ("steel", "wood") and network.node_names == ("P", "D", "X", "Y")
    assert network.cost[:, 4].tolist() == [np.inf, 1.5] and network.node_capacity[1] == 20
    solution = solve_and_check(network)
    assert solution.objective == 29 and solution.arc_table()["mode"].tolist() == [
        "rail",
        "road",
        "road",
        "road",
        "ship",
    ]
    nodes = solution.node_table()
    assert (
        dict(zip(zip(nodes["node"], nodes["commodity"], strict=True), nodes["note"], strict=True))["P", "wood"] == "b"
    )
    assert solve_and_check(read(tmp_path, nodes=NODES.replace("20", "10"))).status == "infeasible"
    frames = netpivot.from_tables(*(pd.read_csv(tmp_path / name) for name in ("x.csv", "x.nodes.csv")))
    assert np.array_equal(frames.cost, network.cost) and np.array_equal(frames.supply, network.supply)


def test_weights_and_constraints_on_one_product(tmp_path):
    limits = "constraint,sense,bound,where\nwood by rail,<=,1,product=wood & mode=rail\n"
    solution = solve_and_check(read(tmp_path, nodes=NODES, constraints=limits))
    assert solution.objective == 41 and solution.side_table()["constraint"].tolist() == ["wood by rail", "D capacity"]
    assert read(tmp_path, nodes=NODES, products="product,weight\nwood,2.5\nsteel,\n").weight.tolist() == [1, 2.5]


def test_a_plant_with_only_a_capacity_shares_it_among_its_products(tmp_path):
    nodes = "node,product,demand,capacity\nP,,,{}\nX,steel,6,\nY,wood,7,\n"
    assert [str(solve_and_check(read(tmp_path, nodes=nodes.format(most))).status) for most in (13, 12)] == [
        "optimal",
        "infeasible",
    ]


def test_products_that_never_meet_are_only_labels(tmp_path):
    arcs, nodes = "from,to,cost\nA,B,1\nC,D,2\n", "node,product,supply\nA,x,1\nB,x,-1\nC,y,1\nD,y,-1\n"
    assert type(read(tmp_path, arcs, nodes=nodes)) is netpivot.Network
    assert type(read(tmp_path, arcs + "A,D,0\n", nodes=nodes)) is netpivot.MultiCommodity
    assert type(read(tmp_path, arcs + "A,D,0\n", {"columns": {"product": None}})) is netpivot.Network
    assert type(netpivot.read(EXAMPLES / "goods.csv")) is netpivot.Network


def test_trips_make_a_commodity_of_each_origin(tmp_path):
    network = read(tmp_path, PLAIN, trips=OD)
    assert network.commodity_names == ("P", "D") and network.supply.tolist() == [[13, 0, -6, -7], [0, 3, -3, 0]]
    assert solve_and_check(network).objective == 41
    again = netpivot.from_tables(pd.read_csv(tmp_path / "x.csv"), trips=pd.read_csv(tmp_path / "x.trips.csv"))
    assert np.array_equal(again.supply, network.supply)
    assert type(read(tmp_path, PLAIN, nodes="node,supply\nP,1\nX,-1\n")) is netpivot.Network


def test_a_whole_tntp_table_of_trips(tmp_path):
    (net := tmp_path / "x_net.tntp").write_text(NET)
    (trips := tmp_path / "x_trips.tntp").write_text(TRIPS)
    whole = netpivot.read(net, trips=trips, columns={"capacity": None})
    parts = [
        netpivot.solve(netpivot.read(net, origin=zone, columns={"capacity": None})) for zone in whole.commodity_names
    ]
    solution = solve_and_check(whole)
    assert (solution.status == "optimal") == all(own.status == "optimal" for own in parts)
    assert np.array_equal(whole.supply, [own.network.supply for own in parts]) and not whole.transit.all()
    assert np.array_equal(netpivot.read(net, trips).supply, whole.supply)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"nodes": NODES + "Y,wood,,1,,\n"}, "line 7: node 'Y' with product 'wood' is listed twice"),
        ({"nodes": NODES + "X,,,1,,\n"}, "line 7: a supply or a demand must name its product"),
        ({"nodes": NODES + "D,wood,,,30,\n"}, "line 7: node 'D' has the capacity 30, but 20 in another row"),
        (
            {"nodes": NODES, "arcs": ARCS.replace("wood", "wod")},
            "line 6: no supply or demand is of product 'wod'; did you",
        ),
        ({"nodes": NODES, "arcs": ARCS.replace("mode", "set")}, "line 2: an equal-flow set cannot go with several"),
        ({"nodes": NODES, "products": "product,weight\nwood,2\n"}, "no weight for product 'steel'"),
        ({"nodes": NODES, "constraints": "constraint,sense,bound,where\nc,<=,1,product=oak\n"}, "no product 'oak'"),
        ({"arcs": PLAIN, "trips": OD + "P,Z,1\n"}, "line 7, column 'destination': there is no node 'Z'"),
        ({"arcs": PLAIN, "trips": OD + "P,X,-1\n"}, "line 7, column 'amount': -1 must be finite, and 0 or more"),
        ({"trips": OD}, "no supply or demand is of product 'wood'"),
    ],
)
def test_bad_tables_name_the_place(tables, message, tmp_path):
    with pytest.raises(netpivot.InputError, match=message):
        read(tmp_path, **tables)


@pytest.mark.parametrize("in_bulk", [False, True])
def test_other_columns_reach_the_results_and_the_stored_network(in_bulk, tmp_path, monkeypatch):
    monkeypatch.setattr(text, "BULK_BYTES", 0 if in_bulk else text.BULK_BYTES)
    arcs = "from,to,cost,capacity,code,km,Flow,set\nA,B,2,8,007,1.5,x,pair\nB,C,3,,12,,y,pair\n"
    network = read(tmp_path, arcs, nodes="node,supply,region\nC,-4,east\nA,4,west\n")
    netpivot.write(network, tmp_path / "x.npz")
    for own in (network, netpivot.read(tmp_path / "x.npz")):
        table = (solution := netpivot.solve(own)).arc_table()
        assert [table[name].tolist() for name in ("code", "km", "input Flow")] == [
            ["007", "12"],
            [1.5, None],
            ["x", "y"],
        ]
        assert table["use"][0] == 0.5 and np.isnan(table["use"][1]) and table["total_cost"].tolist() == [8, 12]
        assert solution.node_table()["region"].tolist() == ["east", "west", None] and origin(own).set_labels == {
            0: "pair"
        }
    netpivot.write_solution(solution, tmp_path / "plan.csv")
    assert netpivot.verify(network, netpivot.read_solution(tmp_path / "plan.csv", network)).ok


def test_names_as_ends_and_labels_for_sets():
    network = netpivot.Network(
        ["a", "a", "b"], ["b", "c", "c"], [1, 5, 1], {"c": -4, "a": 4}, equal_set=["x", "x", None]
    )
    assert network.node_names == ("c", "a", "b") and network.tail.tolist() == [1, 1, 2]
    assert network.equal_set.tolist() == [0, 0, -1] and netpivot.solve(network).objective == 14
    listed = netpivot.Network(np.array(["a"]), pd.Series(["b"]), 1, [-1, 1], node_names=["b", "a"])
    assert (listed.tail[0], listed.head[0]) == (1, 0) and listed.replace(supply={"a": 2, "b": -2}).supply.tolist() == [
        -2,
        2,
    ]
    ranged = netpivot.Network(["a"], ["b"], 1, pd.Series({"b": -1}), supply_max={"a": 3})
    assert ranged.supply.tolist() == [-1, 0] and ranged.supply_max.tolist() == [-1, 3]
    assert netpivot.Network([1], [0], 1, [-1, 1], node_names=[1, 0]).tail.tolist() == [1]  # numbers stay numbers
    with pytest.raises(netpivot.InputError, match="arc 0: head is 'bb', which is not a node's name; did you mean 'b'"):
        netpivot.Network(["a"], ["bb"], 1, [1, -1], node_names=["a", "b"])
    with pytest.raises(netpivot.InputError, match="give node_names, or the supplies as a dictionary"):
        netpivot.Network(["a"], ["b"], 1, [1, -1])


def test_an_exported_mps_file_has_the_names(tmp_path):
    names = ["New York", "New_York", "cost", "Zürich", 7]
    network = netpivot.Network(
        [0, 0, 1, 2, 3], [1, 1, 2, 3, 4], [1, 2, 1, 1, 1], [3, 0, 0, 0, -3], [2, 9, 9, 9, 9], node_names=names
    )
    netpivot.write(network, tmp_path / "x.mps")
    solution = netpivot.solve(netpivot.read(tmp_path / "x.mps"))
    assert solution.objective == 13 and solution.arc_table()["column"][-1] == "Zurich_to_n7"
    netpivot.write(products := read(tmp_path, nodes=NODES), tmp_path / "x.mps")
    solution = netpivot.solve(netpivot.read(tmp_path / "x.mps"))
    assert solution.objective == netpivot.solve(products).objective and "wood_at_Y" in solution.node_table()["row"]
