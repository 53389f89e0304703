"""`netpivot transport`, its tables of points, and its pictures."""

import csv
import json

import numpy as np
import pytest
from typer.testing import CliRunner

import netpivot
from netpivot._cli import app

FROM = "name,x,y,weight\nKiln,0,0,3\nMill,4,0,1\n"
TO = "name,x,y,weight\nArden,0,3,2\nBrook,4,3,2\n"


@pytest.fixture
def run(tmp_path):
    def run(*texts, options=()):
        paths = [tmp_path / f"{name}.csv" for name in ("from", "to")][: len(texts)]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text)
        arguments = ["transport", *map(str, [*paths, *options]), "--json"]
        return json.loads(CliRunner().invoke(app, arguments, catch_exceptions=False).stdout)

    return run


@pytest.mark.parametrize(
    ("first", "second", "options", "objective"),
    [
        (FROM, TO, [], 52),
        (FROM, TO, ["--metric", "euclidean"], 14),
        (FROM, TO, ["--maximize"], 84),
        (FROM, TO, ["--partial", 3], 27),
        (FROM, TO, ["--normalize"], 13),
        (FROM, TO, ["--coordinates", "y"], 36),
        (FROM, "Demand;Y (km);X (km);note\n2;3,0;0;a\n2;3;4;b\n", [], 52),
        (FROM, "Shops\n\nname,x,y,weight\n,km,km,t\nArden,0,3,2\nBrook,4,3,2\nTotal,,,4\n", [], 52),
        (FROM, TO + "Total,4,6,4\n", ["--normalize"], 13),
        (FROM, "shop,x,y\nArden,0,3\nBrook,4,3\nSum,4,6\n", [], 52),
        (FROM, "name,x,y,weight\nArden,0,3,2\nBrook,4,3,1\nTotal,4,3,1\n", [], 52),
        (FROM, "x,y\n0,3\n4,3\n", [], 52),
        (FROM, "x,y,people\n0,3,1\n4,3,3\n", ["--column", "weight=people"], 68),
        ("x,y\n0,0\n4,0\n", "x,y\n0,3\n4,3\n", [], 18),
        ("x\n0\n", "x\n1\n3\n", [], 5),
        (",0,1\n0,0,0\n1,4,0\n", ",0,1\n0,0,3\n1,4,3\n", [], 18),
        ("red,green\n0,0\n4,0\n", "green,red\n3,0\n3,4\n", [], 18),
    ],
)
def test_tables_of_points(run, first, second, options, objective):
    assert run(first, second, options=options)["objective"] == pytest.approx(objective)


@pytest.mark.parametrize(
    ("second", "message"),
    [
        (TO.replace(",2\nB", ",-2\nB"), "to.csv: line 2, column 'weight': -2 is not a finite weight"),
        (TO.replace("4,3", "4,"), "line 3, column 'y': the cell is empty"),
        (TO.replace("4,3", "4,inf"), "line 3, column 'y': inf is not"),
        (TO.replace("weight", "wieght"), "looks like 'weight'"),
        (TO.replace("y,", "w,"), "there is no column 'y'"),
        ("x,y,z,weight\n0,3,1,4\n", "has the coordinate 'z'"),
        (TO.replace(",2\nB", ",3\nB"), "4 is to be sent, and 5 received. Use --normalize"),
        ("x,y,weight\n", "there are no points"),
    ],
)
def test_bad_tables_are_named(run, second, message):
    with pytest.raises(netpivot.InputError, match=message):
        run(FROM, second)


def test_a_table_needs_a_header(run):
    with pytest.raises(netpivot.InputError, match="must name the columns"):
        run("0.5,1\n2,3\n", "0.5,1\n2,3\n")


def test_cost_matrices(run):
    matrix = ",Arden,Brook,Cliff,supply\nKiln,4,9,6,30\nMill,7,3,8,45\ndemand,20,25,30,\n"
    turned = ",Kiln,Mill,demand\nArden,4,7,20\nBrook,9,3,25\nCliff,6,8,30\nsupply,30,45,\n"
    assert run(matrix)["objective"] == run(turned)["objective"] == 375
    assert run(matrix.replace("supply", "capacity").replace("6,30", "6,99"))["objective"] == 335
    assert run(matrix.replace("9,6", "9,").replace("3,8", "3,"))["status"] == "infeasible"
    assert run(matrix.replace("4,9", "4,-"), options=["--maximize"])["objective"] == 395
    with pytest.raises(netpivot.InputError, match="One file must be a cost matrix"):
        run(FROM)


def test_results_carry_the_names(run, tmp_path):
    run(FROM, TO, options=["--out", tmp_path / "plan.csv", "--plot", tmp_path / "plan.png"])
    arcs, nodes = (
        list(csv.reader((tmp_path / name).read_text().splitlines())) for name in ("plan.csv", "plan.nodes.csv")
    )
    assert arcs[1:] == [["Kiln", "Arden", "2"], ["Kiln", "Brook", "1"], ["Mill", "Brook", "1"]]
    assert sum(float(weight) * float(price) for _, _, weight, price in nodes[1:]) == 52
    assert (tmp_path / "plan.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(netpivot.InputError, match="one of the inputs"):
        run(FROM, TO, options=["--out", tmp_path / "to.csv"])


@pytest.mark.parametrize("dimensions", [1, 2, 5, None])
def test_pictures_show_every_pair(dimensions):
    x, y = np.random.default_rng(0).normal(size=(2, 7, dimensions or 7))
    figure = netpivot.plot(netpivot.assignment(netpivot.Distances(x, y) if dimensions else x))
    drawn = figure.axes[0].collections[0]
    assert len(drawn.get_segments() if dimensions else drawn.get_offsets()) == 7
