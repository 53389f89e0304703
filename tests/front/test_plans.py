"""Plans from anywhere are judged by what they say: which arc carries how much."""

import json

import pytest

import netpivot
from tests.commands import netpivot_command
from tests.instances.test_tables import CALVIN, DEMANDS, WORKS

PARALLEL = netpivot.Network([0, 0, 0], [1, 1, 2], [5, 1, 1], [3, -3, 0], [9, 2, 9], node_names="abc")


def judged(tmp_path, text, network=None, name="plan.csv"):
    network = network or netpivot.from_tables(WORKS, DEMANDS)
    (tmp_path / name).write_text(text)
    return netpivot.verify(network, netpivot.read_solution(tmp_path / name, network))


@pytest.mark.parametrize(
    "text",
    [
        "from,to,flow\nMill,Brook,15\nKiln,Brook,0\nMill,Arden,5\nKiln,Arden,10\n",
        "from,to,flow\nKiln,Arden,10\nMill,Arden,5\nMill,Brook,15\n",
        "Quantity;Destination;Source\nt;;\n10;Arden;Kiln\n;Brook;Kiln\n5,0;Arden;Mill\n15;Brook;Mill\n30;;Total\n",
        ",Brook,Arden\nMill,15,5\nKiln,-,10\n",
        "flow\n10\n0\n5\n15\n",
    ],
)
def test_an_optimum_in_any_order_or_shape(text, tmp_path):
    assert judged(tmp_path, text).ok


def test_flows_in_the_optimums_order_do_not_excuse_wrong_ends(tmp_path):
    report = judged(tmp_path, "from,to,flow\nKiln,Brook,10\nMill,Arden,0\nMill,Brook,5\nKiln,Arden,15\n")
    assert report.problems == ("node Kiln: the flow's net outflow 25 does not match its supply of 10",)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from,to,flow\nKiln,Arden,10\nArden,Kiln,0\n", "line 3: the network has no arc from Arden to Kiln"),
        ("from,to,flow\nKiln,Ardan,10\n", "line 2: the network has no arc from Kiln to Ardan"),
        ("from,to,flow\nKiln,Arden,5\nKiln,Arden,5\n", "line 3: the network has only one arc from Kiln to Arden"),
        ("from,where,flow\n" + "Kiln,Arden,5\n" * 4, "needs the columns from, to and flow"),
        (",Arden,Mill\nKiln,1,1\n", "line 2, column 'Mill': the network has no arc from Kiln to Mill"),
    ],
)
def test_an_arc_that_does_not_exist_is_refused(text, message, tmp_path):
    with pytest.raises(netpivot.InputError, match=message):
        judged(tmp_path, text)


def test_a_feasible_plan_is_told_how_far_it_is_from_the_best(tmp_path):
    report = judged(tmp_path, "from,to,flow\nKiln,Brook,10\nMill,Arden,15\nMill,Brook,5\n")
    assert report.gap == 90 and "feasible, but not optimal: its objective is 210, which is 90 more" in str(report)
    netpivot.write(network := netpivot.from_tables(WORKS, DEMANDS), tmp_path / "x.csv")
    run = netpivot_command("verify", tmp_path / "x.csv", tmp_path / "plan.csv", "--json")
    assert (run.returncode, json.loads(run.stdout)["gap"]) == (1, 90)
    netpivot.write_solution(netpivot.solve(network), tmp_path / "x.npz")
    other = network.replace(sense="max")
    assert "90 less than the optimum of 210" in str(
        netpivot.verify(other, netpivot.read_solution(tmp_path / "x.npz", other))
    )


def test_parallel_arcs_go_in_order_or_by_their_costs(tmp_path):
    assert judged(tmp_path, "from,to,flow\na,b,1\na,c,0\na,b,2\n", PARALLEL).ok
    assert judged(tmp_path, "from,to,flow\na,b,2\na,b,1\n", PARALLEL).gap == 4
    assert judged(tmp_path, "from,to,flow,cost\na,b,2,1\na,b,1,5\n", PARALLEL).ok
    assert judged(tmp_path, "from,to,flow,cost\na,b,3,1\n", PARALLEL.replace(capacity=9)).ok
    assert "breaks its bounds" in str(judged(tmp_path, "s 7\nf 1 3 0\nf 1 2 0\nf 1 2 3\n", PARALLEL, "x.sol"))


def test_a_calvin_plan_is_measured_at_the_head(tmp_path):
    (tmp_path / "links.csv").write_text(CALVIN)
    plan = "i,j,k,flow\nfarm,SINK,0,8\ndam,farm,1,{}\ndam,farm,0,{}\nSOURCE,dam,0,10\n"
    assert judged(tmp_path, plan.format(4, 4), network := netpivot.read(tmp_path / "links.csv")).ok
    assert judged(tmp_path, plan.format(5, 3), network).gap == pytest.approx(2)


def test_json_follows_its_own_tables(tmp_path):
    netpivot.write_solution(netpivot.solve(netpivot.from_tables(WORKS, DEMANDS)), tmp_path / "x.json")
    text = (tmp_path / "x.json").read_text()
    reordered = netpivot.from_tables({name: column[::-1] for name, column in WORKS.items()}, DEMANDS[::-1])
    assert judged(tmp_path, text, reordered, "y.json").ok
    assert not judged(tmp_path, text.replace('"to": ["Arden", "Brook",', '"to": ["Brook", "Arden",'), name="y.json").ok
    with pytest.raises(netpivot.InputError, match="differs from the one in its table"):
        judged(tmp_path, text.replace('"flow": [10', '"flow": [11', 1), name="y.json")


def test_a_stored_shortfall_is_not_passed_over(tmp_path):
    netpivot.write(network := PARALLEL.replace(capacity=1), tmp_path / "x.min")
    netpivot.write_solution(netpivot.solve(network, allow_shortfall=True), tmp_path / "x.json")
    assert "supplies changed by 2 in all" in netpivot_command("verify", tmp_path / "x.min", tmp_path / "x.json").stdout
