"""Other people's instances with known answers. They are not part of the project, so these tests may be skipped."""

import csv
import json

import numpy as np
import pytest

import netpivot
from benchmarks.shapes.calvin import write_years
from netpivot.engine.analysis.sensitivity import largest_gains
from netpivot.instances.formats.mps_syntax import read_program
from tests.commands import netpivot_command
from tests.instances.test_mps import require_optimal_in_the_files_terms


@pytest.mark.long
def test_every_expected_answer(shared):
    with open(shared / "expected.csv") as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        answer = json.loads(netpivot_command("solve", shared / row["file"], "--json").stdout)
        expected = json.loads(row["objective"] or "null")
        assert answer["status"] == row["status"] and answer["verified"], row
        assert answer["objective"] == (
            pytest.approx(expected, rel=1e-10) if isinstance(expected, float) else expected
        ), row
    assert len(rows) > 20


@pytest.mark.parametrize(
    ("name", "optimum"),
    [("beasleyC1.csv.xz", 85), ("cap41.csv.xz", 1040444.375), ("cap124.csv.xz", 946051.325),
     ("fiber.mps.gz", 405935.18), ("k20x380b.csv.xz", 11343), ("khb05250.mps.gz", 106940226),
     ("ran10x10a.mps.bz2", 1499), ("sp100x200.csv.xz", 34507)],
)  # fmt: skip
def test_published_integer_optima(name, optimum, shared):
    solution = netpivot.solve(netpivot.read(shared / "integer" / name), gap=0)
    assert solution.status == "optimal" and solution.objective == pytest.approx(optimum, rel=1e-9)


@pytest.mark.parametrize(("years", "objective"), [(5, -2339762066.7663), (10, -4679498008.7904)])
def test_chained_calvin(years, objective, shared, tmp_path):
    path = write_years(shared / "calvin/statewide_wy2003.csv.xz", years, tmp_path / "x.csv")
    assert netpivot.solve(netpivot.read(path)).objective == pytest.approx(objective, rel=1e-10)


def test_calvin_without_debug_arcs_is_explained_in_a_screenful(shared):
    run = netpivot_command("solve", shared / "calvin/statewide_no_debug.csv.xz")
    assert run.returncode == 3 and "0.00084554" in run.stdout and "SR_GNT.2003-03-31 is short by" in run.stdout
    assert len(run.stdout.splitlines()) <= 24


def test_what_capacity_is_worth_on_calvin(shared):
    """The dearest arcs by their reduced costs promise millions, and have equal bounds."""
    solution = netpivot.solve(network := netpivot.read(shared / "calvin/statewide_wy2003.csv.xz"))
    arcs, solver = np.argsort(solution.reduced_cost, kind="stable")[:600:25], netpivot.Solver(network)
    report = netpivot.sensitivity(solution, arcs)
    steps = np.minimum(report.arc_table()["capacity_up_holds"] / network.gain[arcs], 1.0)
    for arc, value, step in zip(arcs, report.capacity_up, steps, strict=True):
        solver.update(capacity=network.capacity + step * (np.arange(network.num_arcs) == arc))
        assert solver.solve().objective - solution.objective == pytest.approx(value * step, rel=1e-6, abs=1e-4)
    assert solution.reduced_cost[arcs[0]] < -1e6 < -1e3 < report.capacity_up[0] and (report.capacity_up < 0).any()
    gains = largest_gains(solution, 12)
    solver.update(capacity=network.capacity + (np.arange(network.num_arcs) == gains.argmax()))
    assert solution.objective - solver.solve().objective == pytest.approx(gains.max()) and gains.max() < 1e6


def test_rcsp1(shared):
    network = netpivot.read(shared / "tables/rcsp1_arcs.csv", shared / "tables/rcsp1_nodes.csv", side="resource<=73")
    assert netpivot.solve(network).objective == pytest.approx(89.0181818)


@pytest.mark.parametrize("method", ["dual", "primal"])
@pytest.mark.parametrize(("name", "cost"), [("polska", 1287.0096463), ("germany50", 48884)])
def test_sndlib(name, cost, method, shared):
    assert netpivot.synthesize(
        netpivot.read_design(shared / f"sndlib/{name}.txt"), method=method
    ).cost == pytest.approx(cost, rel=1e-9)


MPS_OPTIMA = {
    "shell": 1208825346, "czprob": 2185196.69886, "ship04l": 1793324.53797, "ship12l": 1470187.91933,
    "sierra": 15394362.1836, "ken-07": -679520443.382, "ken-11": -6972382262.52, "pds-02": 28857862010,
    "pds-06": 27761037600, "gt2": 13460.233074,
}  # fmt: skip


@pytest.mark.parametrize("name", MPS_OPTIMA)
def test_linear_programs(name, shared):
    path = shared / f"mps/{name}.mps.gz"
    solution = netpivot.solve(netpivot.read(path, relax=name == "gt2"))
    assert solution.objective == pytest.approx(MPS_OPTIMA[name], rel=1e-10)
    require_optimal_in_the_files_terms(read_program(path), solution)
