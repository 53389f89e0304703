import gzip
import re

import pytest

import netpivot
from tests.oracle import highs_answer

NET = """<NUMBER OF ZONES> 3
<NUMBER OF NODES> 5
<FIRST THRU NODE> 4
<NUMBER OF LINKS> 5
<END OF METADATA>

~ init term capacity length time b power speed toll type ;
\t1\t2\t50\t1\t1\t0.15\t4\t0\t0\t1\t;
\t2\t3\t50\t1\t1\t0.15\t4\t0\t0\t1\t;
1 4 50 2 3 0.15 4 0 10 1;
4 3 6 2 3 0.15 4 0 0 1 ;
1 3 50 9 20 0.15 4 0 0 1 ; ~ the slow road
"""
TRIPS = """<NUMBER OF ZONES> 3
<TOTAL OD FLOW> 26
<END OF METADATA>

Origin 1
 1 : 7.0; 2 : 5.0;
 3 : 10.0;
Origin 2
 3 : 4;
"""


def read(tmp_path, net=NET, trips=TRIPS, **options):
    (tmp_path / "x_net.tntp").write_text(net)
    (tmp_path / "x_trips.tntp").write_text(trips)
    return netpivot.read(tmp_path / "x_net.tntp", **options)


def test_one_origins_trips_do_not_pass_through_zones(tmp_path):
    network = read(tmp_path, origin=1)
    assert network.supply.tolist() == [15, -5, -10, 0, 0] and netpivot.solve(network).objective == 5 + 6 * 6 + 4 * 20
    assert netpivot.solve(read(tmp_path, NET.replace("NODE> 4", "NODE> 1"), origin=1)).objective == 25
    assert netpivot.solve(read(tmp_path, nodes=tmp_path / "x_trips.tntp", origin=2)).objective == 4


def test_supplies_from_a_table_and_other_columns(tmp_path):
    nodes = {"node": [1, 3], "supply": [10, -10]}
    assert netpivot.solve(read(tmp_path, nodes=nodes)).objective == 116
    assert netpivot.solve(read(tmp_path, nodes=nodes, columns={"cost": "length", "capacity": None})).objective == 40
    assert netpivot.solve(read(tmp_path, nodes=nodes, side="toll<=20")).objective == pytest.approx(172)
    assert netpivot.solve(read(tmp_path, "<TOLL FACTOR> 0.5\n" + NET, nodes=nodes)).objective == 146


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"net": NET.rpartition("1 3")[0]}, "announces 5 links, but has 4; is it truncated"),
        ({"net": NET.replace("4 3 6", "4 9 6")}, "line 11, column 'to': node 9 is out of range"),
        ({"net": NET.replace("4 3 6 2", "4 3 6")}, "line 11: a link has 10 fields, but this has 9"),
        ({"net": TRIPS}, "table of trips"),
        ({"origin": 3}, "no block 'Origin 3'"),
        ({"origin": 1, "trips": TRIPS.replace("10.0", "ten")}, "x_trips.tntp: line 7: 'ten'"),
        ({"nodes": {"node": [1, 6], "supply": [1, -1]}}, "node 6 is out of range"),
    ],
)
def test_faults(options, message, tmp_path):
    with pytest.raises(netpivot.InputError, match=message):
        read(tmp_path, **options)


def test_sioux_falls(shared):
    network = netpivot.read(shared / "tntp/SiouxFalls_net.tntp", origin=1)
    assert (network.num_nodes, network.num_arcs, network.supply[0]) == (24, 76, 8800)
    assert netpivot.solve(network).objective == pytest.approx(highs_answer(network)[1])


@pytest.mark.parametrize("ending", ["txt", "dat", "txt.gz"])
def test_the_files_may_have_other_extensions(ending, tmp_path):
    for name, text in (("net", NET), ("trips", TRIPS)):
        (tmp_path / f"x_{name}.{ending}").write_bytes((gzip.compress if "gz" in ending else bytes)(text.encode()))
    for trips in (None, tmp_path / f"x_trips.{ending}"):
        assert netpivot.solve(netpivot.read(tmp_path / f"x_net.{ending}", trips, origin=1)).objective == 121


def test_only_a_closed_link_may_lack_its_time(tmp_path):
    link = "\t2\t3\t50\t1\t1\t"
    assert netpivot.solve(read(tmp_path, NET.replace(link, "\t2\t3\t0\t1\t\t"), origin=1)).objective == 121
    for fields, column in (("\t2\t3\t50\t1\t\t", "free_flow_time"), ("\t2\t3\t\t1\t1\t", "capacity")):
        with pytest.raises(netpivot.InputError, match=f"line 9, column '{column}': the cell is empty"):
            read(tmp_path, NET.replace(link, fields), origin=1)


@pytest.mark.parametrize(
    "header",
    [
        "\tinit_node\tterm_node\tcapacity\tlength\tfree_flow_time\tb\tpower\tspeed\tcritical_speed\tlanes\t;",
        " Init node Term node Capacity Length (km) Free Flow Time (min) B Power Speed limit critical speed Lanes ;",
    ],
)
def test_columns_go_by_the_header(header, tmp_path):
    net, nodes = re.sub("~ init.*", f"~{header}", NET), {"node": [1, 3], "supply": [10, -10]}
    assert read(tmp_path, net, nodes=nodes, columns={"cost": "critical_speed"}).cost.tolist() == [0, 0, 10, 0, 0]
    assert netpivot.solve(read(tmp_path, "<TOLL FACTOR> 0.5\n" + net, nodes=nodes)).objective == 116
    with pytest.raises(netpivot.InputError, match="no column 'toll'"):
        read(tmp_path, net, nodes=nodes, columns={"cost": "toll"})
    swapped = read(tmp_path, NET.replace("length time", "time length"), nodes=nodes)
    assert swapped.cost.tolist() == [1, 1, 2, 2, 9]
