import csv

import numpy as np
import pytest

import netpivot
from netpivot.instances.generators.names import expand, shape


@pytest.mark.parametrize(
    ("name", "objective"),
    [
        ("netgen-8:8a", 176454686),
        ("netgen-sr:12a", 106415448),
        ("netgen-deg:02a", 1608581096),
        ("goto-8:12a", 13450181189),
    ],
)
def test_a_name_always_means_the_same_network(name, objective):
    assert netpivot.solve(netpivot.generate(name)).objective == objective


@pytest.mark.parametrize("family", ["netgen-8", "netgen-sr", "netgen-lo-8", "netgen-lo-sr", "netgen-gain", "goto-8"])
def test_every_seed_is_feasible_and_different(family):
    objectives = [netpivot.solve(netpivot.generate(name)).objective for name in expand(f"{family}:4-8")]
    assert len(set(objectives)) == 25


def test_netgens_structure():
    network = netpivot.generate("netgen-8:10c")
    assert (network.num_nodes, network.num_arcs) == (1024, 8192)
    assert network.supply[:32].sum() == 32_000 == -network.supply[-32:].sum() and not network.supply[32:-32].any()
    assert network.head.min() >= 32 and network.tail.max() < 1024 - 32 and (network.tail != network.head).all()
    assert len(set(zip(network.tail, network.head, strict=True))) == 8192
    skeleton = network.cost == 10_000
    assert netpivot.solve(network.replace(capacity=network.capacity * skeleton)).status == "optimal"


def test_the_planted_recipe():
    network = netpivot.generate("planted-50:35970b")
    assert len(set(zip(network.tail, network.head, strict=True))) == 35_970 and network.num_nodes == 1200
    assert (
        set(np.bincount(network.equal_set + 1)[1:]) == {215, 216}
        and abs(network.cost[network.equal_set >= 0]).max() == 5
    )
    assert len(expand("planted-10:35970-647460")) == 50


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("netgen8:8a", "did you mean 'netgen-8'"),
        ("netgen-8:8z", "seed letter"),
        ("netgen-8:99a", "sizes"),
        ("netgen-8:9-8", "sizes"),
        ("netgen-8:8", "suite"),
        ("netgen-sr:29a", "GiB of memory"),
        ("netgen-8", "looks like"),
    ],
)
def test_bad_names(name, message):
    with pytest.raises(netpivot.InputError, match=message):
        netpivot.generate(name)


def test_the_families_have_lemons_sizes(shared):
    with open(shared / "dimacs/netgen_parameters.csv") as file:
        for row in csv.DictReader(file):
            family, _, size = row["name"].replace("_", "-").rpartition("-")
            assert shape(f"{family}:{size}") == (int(row["nodes"]), pytest.approx(int(row["arcs"]), abs=1))


@pytest.mark.parametrize(
    "original", ["netgen_8_10a", "netgen_8_12a", "netgen_8_14a", "netgen_sr_10a", "netgen_sr_12a", "netgen_lo_8_16a"]
)
def test_ours_are_as_hard_as_the_originals(original, shared):
    family, _, size = original.replace("_", "-").rpartition("-")
    networks = netpivot.generate(f"{family}:{size}"), netpivot.read(shared / f"dimacs/{original}.min.xz")
    ours, theirs = (netpivot.solve(network, pricing="block").stats.iterations for network in networks)
    assert ours == pytest.approx(theirs, rel=0.25)
