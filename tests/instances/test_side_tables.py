"""Side constraints from texts, tables, sheets and scenarios."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

import netpivot
from netpivot.batch.inputs import labelled_sources
from netpivot.instances.changes import apply_changes
from netpivot.instances.formats.change_table import read_changes
from tests.commands import EXAMPLES, netpivot_command, result_rows

SHIPPING, GOODS = EXAMPLES / "shipping.csv", EXAMPLES / "goods.csv"


def weights(network):
    rows = (
        dict(zip(np.flatnonzero(row).tolist(), row[row != 0].tolist(), strict=True))
        for row in network.side.matrix.toarray()
    )
    return dict(zip(network.side.names, rows, strict=True))


def shipping(tmp_path, text, network=SHIPPING):
    (tmp_path / "limits.csv").write_text(text)
    return netpivot.read(network, side=tmp_path / "limits.csv")


def test_one_text_is_one_constraint_and_a_list_is_many():
    assert isinstance(netpivot.read(SHIPPING, side="carbon<=900").side, netpivot.SideConstraint)
    side = netpivot.read(SHIPPING, side=["carbon<=900", "carbon>=10", "cost<=4000"]).side
    assert (side.names, side.senses) == (("carbon<=900", "carbon>=10", "cost"), ("<=", ">=", "<="))


def test_every_way_to_pick_arcs(tmp_path):
    network = shipping(
        tmp_path,
        "constraint,sense,bound,from,to,arc,where,column,weight\n"
        "rail,at most,70,,,,mode=rail,,\n"
        "dirty,<=,500,mill,,,mode=road,carbon,0.5\n"
        "mix,>=,0,,,6,,,\n"
        "mix,,,port,coast,,,,-2\n"
        "both,eq,5,,,,mode = barge & from=port,,\n",
    )
    assert weights(network) == {
        "rail": {1: 1, 3: 1},
        "dirty": {0: 4.5, 2: 8},
        "mix": {6: 1, 7: -2, 8: -2},
        "both": {6: 1},
    }
    assert (network.side.senses, network.side.bounds.tolist()) == (("<=", "<=", ">=", "=="), [70, 500, 0, 5])


def test_a_table_goes_with_any_kind_of_network(tmp_path):
    netpivot.write(netpivot.read(SHIPPING, side="carbon<=900"), tmp_path / "x.npz")
    network = shipping(tmp_path, "name,relation,rhs,to\ncoast,<=,50,coast\n", tmp_path / "x.npz")
    assert network.side.names == ("coast", "side") and netpivot.solve(network).objective == pytest.approx(3055)
    with pytest.raises(netpivot.InputError, match="line 2 names column 'mode', but this is not a table of arcs"):
        shipping(tmp_path, "name,sense,bound,where\nrail,<=,50,mode=rail\n", tmp_path / "x.npz")


def test_frames_and_sheets(tmp_path, caplog):
    tables = {
        role: pd.read_csv(EXAMPLES / f"goods{end}.csv")
        for role, end in (("arcs", ""), ("nodes", ".nodes"), ("constraints", ".constraints"))
    }
    assert (
        netpivot.solve(netpivot.from_tables(tables["arcs"], tables["nodes"], side=tables["constraints"])).objective
        == 545
    )
    for constraints, objective in ((tables["constraints"], 545), (pd.DataFrame({"notes": ["keep it cheap"]}), 420)):
        with pd.ExcelWriter(tmp_path / "x.xlsx") as book:
            for role, table in (tables | {"constraints": constraints}).items():
                table.to_excel(book, sheet_name=role, index=False)
        assert netpivot.solve(netpivot.read(tmp_path / "x.xlsx")).objective == objective
    assert "play no part" in caplog.text


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,<,1,mode=rail,", "line 2: the sense is '<'"),
        ("a,<=,,mode=rail,", "line 2: constraint a has no bound"),
        ("a,<=,1,,", "line 2: constraint a has no arcs"),
        ("a,<=,1,mode=rail,\na,<=,2,mode=road,", "line 3: constraint a has the bound 2.0, but 1.0 above"),
        ("a,<=,1,mode=rial,", "line 2: no arc has mode = rial; did you mean 'rail'"),
        ("a,<=,1,mood=rail,", "line 2: there is no column 'mood'"),
        ("a,<=,1,carbon>=3,", "line 2: where is 'carbon>=3'"),
        ("a,<=,inf,mode=rail,", "line 2: a bound or a weight must be finite"),
        ("a,<=,1,,mode", "column 'mode': 'road' is not a number"),
        (",<=,1,mode=rail,", "line 2, column 'constraint': the cell is empty"),
    ],
)
def test_faults(rows, message, tmp_path):
    with pytest.raises(netpivot.InputError, match=message):
        shipping(tmp_path, f"constraint,sense,bound,where,column\n{rows}\n")


def test_scenarios_name_their_constraints():
    network = netpivot.read(GOODS)
    table = {"scenario": ["wide", "wide", "shut"], "constraint": ["bridge", "pass", "pass"], "side_bound": [99, 98, 0]}
    for source in (table, {"wide": {"side_bound": [99, 98]}, "shut": {"side_bound": {"pass": 0}}}):
        bounds = {
            name: apply_changes(network, own).side.bounds.tolist()
            for name, own in read_changes(network, source).items()
        }
        assert bounds == {"wide": [99, 98], "shut": [70, 0]}
    for bound, message in ((5, "must name its constraint"), ({"brige": 1}, "did you mean 'bridge'")):
        with pytest.raises(netpivot.InputError, match=message):
            read_changes(network, {"x": {"side_bound": bound}})


def test_from_the_command_line(tmp_path):
    run = netpivot_command(
        "solve", GOODS, "--side", "tons<=900", "--side", "cost<=900", "--json", "--out", tmp_path / "x.csv"
    )
    rows = {
        row["constraint"]: (row["use"], row["slack"], row["price"]) for row in json.loads(run.stdout)["constraints"]
    }
    assert rows == {"tons": (180, 720, 0), "cost": (545, 355, 0), "bridge": (70, 0, -4.5), "pass": (40, 0, -2.5)}
    assert "bridge,70,<=,70,0,-4.5" in (tmp_path / "x.constraints.csv").read_text()
    assert netpivot_command("verify", GOODS, tmp_path / "x.csv").returncode == 0
    run = netpivot_command("solve", GOODS, "--side", "cost<=540", "--json")
    assert run.returncode == 3 and json.loads(run.stdout)["conflicts"] == ["cost", "bridge", "pass"]


def test_batches_carry_and_watch_their_tables(tmp_path):
    (tmp_path / "in").mkdir()
    for path in EXAMPLES.glob("goods*"):
        shutil.copy(path, tmp_path / "in")
    for bound, objective in ((10, 545), (0, None)):
        (tmp_path / "more.csv").write_text(f"constraint,where,sense,bound\nferry,road=ferry,<=,{bound}\n")
        run = netpivot_command(
            "batch", "in", "--out", "out", "--workers", 1, "--side", "more.csv", "--save-solutions", cwd=tmp_path
        )
        [row] = result_rows(tmp_path / "out")
        assert json.loads(row["objective"] or "null") == objective, run.stderr
    [(_, source)] = labelled_sources(tmp_path / "in", {"side": str(tmp_path / "more.csv")})
    shipped = source.for_remote_worker()
    shutil.rmtree(tmp_path)
    assert shipped.load()[0].side.names == ("ferry", "bridge", "pass")


def test_scenarios_on_a_cluster():
    changes = {"base": {}, "wide": {"side_bound": {"bridge": 80}}}
    rows = netpivot.solve_scenarios(netpivot.read(GOODS), changes, workers=1)
    assert {row.instance: row.objective for row in rows} == {"base": 545, "wide": 500}
