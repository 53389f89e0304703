"""`--sensitivity`, in a file's own terms, and the frontier's other limits."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest

import netpivot
from netpivot._results import tables_of
from netpivot.engine.kept import budget
from tests.commands import EXAMPLES, ROOT, netpivot_command

MODEL = """NAME blend
ROWS
 N cost
 L stock
 G need
 E mix
 L most
COLUMNS
 x cost 3 stock 2
 x need 4 most 1
 y cost 5 stock 2
 y mix -3
 z cost 1 mix 1
 z need 4
 w cost 40 need 4
RHS
 rhs stock 14 need 40
 rhs most 5
ENDATA
"""


@pytest.mark.parametrize("extension", ["csv", "xlsx", "json", "parquet"])
def test_the_tables_gain_columns_and_still_verify(extension, tmp_path):
    model, out = EXAMPLES / "goods.csv", tmp_path / f"plan.{extension}"
    run = netpivot_command("solve", model, "--sensitivity", "--out", out)
    assert run.returncode == 0 and "capacity_up_holds" in run.stdout and "supply_down" in run.stdout
    assert ["bridge", "-4.5", "10", "4.5", "10"] in map(str.split, run.stdout.splitlines())
    run = netpivot_command("verify", model, out)
    assert run.returncode == 0 and "not used" not in run.stderr
    if extension == "csv":
        with open(tmp_path / "plan.constraints.csv", newline="") as file:
            assert [float(row["side_up"]) for row in csv.DictReader(file)] == [-4.5, -2.5]


def test_json_has_them_and_a_format_without_tables_is_refused(tmp_path):
    arguments = "solve", EXAMPLES / "shipping.csv", "--side", "carbon<=900", "--sensitivity"
    assert json.loads(netpivot_command(*arguments, "--json").stdout)["sensitivity"]["constraints"]["side_down"] == [1]
    assert netpivot_command(*arguments, "--out", tmp_path / "x.npz").returncode == 2
    assert netpivot_command(*arguments[:3], "carbon<=9", "--sensitivity").returncode == 3
    with pytest.raises(netpivot.InputError, match="no room"):
        netpivot.write_solution(None, tmp_path / "x.csv", matrix=True, sensitivity=True)


def test_an_mps_file_has_them_by_its_own_rows_and_columns(tmp_path):
    def solved(old="", new=""):
        (tmp_path / "x.mps").write_text(MODEL.replace(old, new))
        return netpivot.solve(netpivot.read(tmp_path / "x.mps"))

    tables = tables_of(base := solved(), True)
    rows, columns = tables["nodes"], tables["arcs"]
    for row, (name, bound) in enumerate([("stock", 14), ("need", 40)]):
        for column, way in (("rhs_up", 1), ("rhs_down", -1)):
            step = min(rows[f"{column}_holds"][row], 99)
            changed = solved(f"{name} {bound}", f"{name} {bound + way * step}")
            assert step > 0 and changed.objective - base.objective == pytest.approx(rows[column][row] * step)
    assert np.isnan(rows["rhs_up"][3]) and rows["role"][3] == "bound"
    for limit, way in ((columns["cost_low"][1], -1), (columns["cost_high"][1], 1)):
        inside, beyond = (solved("y cost 5", f"y cost {limit + way * step}").flow for step in (-0.01, 0.01))
        assert np.allclose(inside, base.flow) and not np.allclose(beyond, base.flow)


def test_a_calvin_file_is_measured_at_the_head():
    solution = netpivot.solve(netpivot.read(ROOT / "tests/stored/calvin-1.npz"))
    report, gain = netpivot.sensitivity(solution), solution.network.gain
    table = report.arc_table()
    assert (gain != 1).any() and table["flow"].tolist() == solution.arc_table()["flow"].tolist()
    assert table["capacity_down"].tolist() == (report.capacity_down / gain).tolist() and table["k"].tolist() == [0, 3]


def test_frontiers_by_arc_and_by_constraint(tmp_path):
    def curve(*arguments):
        return json.loads(netpivot_command("frontier", *arguments, "--json").stdout)["breakpoints"]

    assert curve(EXAMPLES / "goods.csv", "--constraint", "bridge")[2] == {"bound": 60, "objective": 590}
    by_name = curve(EXAMPLES / "water.csv", "--arc", "wells,pipeline", "--plot", tmp_path / "x.svg")
    assert by_name == curve(EXAMPLES / "water.csv", "--arc", 2) and by_name[-1]["objective"] == pytest.approx(644.42666)
    assert "capacity of arc 2" in (tmp_path / "x.svg").read_text()
    run = netpivot_command("frontier", EXAMPLES / "shipping.csv", "--arc", "mill,port")
    assert run.returncode == 2 and "all go that way" in run.stderr


def test_a_picture_does_without_gains_that_cannot_be_had(monkeypatch, caplog):
    solution = netpivot.solve(netpivot.generate("netgen-8:9a"))
    assert netpivot.plot(solution).axes[1].patches
    assert not netpivot.plot(replace(solution, potential=0 * solution.potential)).axes[1].patches
    monkeypatch.setattr(budget, "machine_memory", lambda: 1000)
    assert not netpivot.plot(solution).axes[1].patches
    assert "not verified" in caplog.text and "half of this machine's memory" in caplog.text
