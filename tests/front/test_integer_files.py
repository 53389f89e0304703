"""Whole flows and fixed costs in tables, MPS files, stored files, reports and batches."""

import json
import shutil
import subprocess

import highspy
import numpy as np
import pandas as pd
import pytest

import netpivot
from benchmarks.shapes import integer as models
from netpivot import InputError, from_tables, read, solve, verify, write
from netpivot.instances.discrete import DISCRETE_FIELDS
from tests import integer_oracle as oracle
from tests.commands import EXAMPLES, netpivot_command, result_rows

ARCS = {"from": ["a", "a"], "to": ["b", "b"], "cost": [1, 3]}
NODES = {"node": ["a", "b"], "supply": [4, -4]}
DEPOTS = EXAMPLES / "depots.csv"
SWITCHED = """NAME switched
ROWS
 N cost
 L if_near
 G need
 G if_far
COLUMNS
 m 'MARKER' 'INTORG'
 open_near cost 10 if_near -6
 m 'MARKER' 'INTEND'
 near cost 1 need 1
 near if_near 2
 far cost 3 need 1
 far if_far -1
 m 'MARKER' 'INTORG'
 open_far cost 1 if_far 9
 m 'MARKER' 'INTEND'
RHS
 rhs need 11
BOUNDS
 BV b open_near
 BV b open_far
ENDATA
"""


def same_fields(one, other):
    return all(np.array_equal(getattr(one, name), getattr(other, name)) for name in DISCRETE_FIELDS)


@pytest.mark.parametrize(
    "cells",
    [[True, False], [1, 0], [1.0, np.nan], ["Yes", "no"], ["x", ""], ["TRUE", "FALSE"], ["1,0", "0"], ["y", None]],
)
def test_a_column_of_marks(cells, tmp_path):
    (frame := pd.DataFrame(ARCS | {"Integer": cells})).to_csv(tmp_path / "arcs.csv", index=False)
    for source in (frame, tmp_path / "arcs.csv"):
        assert from_tables(source, NODES).integer.tolist() == [True, False]


def test_a_large_table_has_the_same_columns(tmp_path):
    network = netpivot.generate("netgen-8:15a")
    network = network.replace(
        integer=network.cost % 3 == 0, fixed_cost=network.cost % 7, node_fixed_cost=network.supply % 5
    )
    write(network, path := tmp_path / "large.csv")
    assert path.stat().st_size > 4 << 20 and same_fields(read(path), network)


@pytest.mark.parametrize(
    ("arcs", "nodes", "message"),
    [
        ({"integer": ["yes", "maybe"]}, {}, "row 1, column 'integer': 'maybe' must be yes or no"),
        ({"fixed_cost": [1, -2]}, {}, r"row 1: arc 1 \(a -> b\): fixed_cost is -2"),
        ({"fixed_cost": [1, 2], "lower": [-1, 0]}, {}, "row 0: .* cannot be negative"),
        ({"fixed_cots": [1, 2]}, {}, "looks like 'fixed_cost'"),
        ({"intger": [1, 0]}, {}, "looks like 'integer'"),
        ({"Startup fee": [1, 2]}, {}, "--column fixed_cost=Startup fee"),
        ({"fixed_cost": [1, 2], "startup_fee": [1, 2]}, {}, "add it to the fixed cost"),
        ({}, {"fixed_cost": [0, -3]}, "row 1: the fixed cost is -3"),
        ({}, {"building cost": [0, 3]}, "--column node_fixed_cost=building cost"),
    ],
)
def test_bad_columns_are_refused(arcs, nodes, message):
    with pytest.raises(InputError, match=message):
        from_tables(ARCS | arcs, NODES | nodes)


def test_columns_that_only_sound_alike_are_carried():
    network = from_tables(ARCS | {"interest": [1, 2], "fuel_cost": [1, 2], "Fixed cost (EUR)": [10, 1]}, NODES)
    assert solve(network).objective == 13 and "interest" in solve(network).arc_table()
    assert solve(from_tables(ARCS | {"fixed_cost": [10, 1]}, NODES, columns={"ignore": "fixed_cost"})).objective == 4


def test_products_share_a_nodes_fixed_cost():
    nodes = {
        "node": ["a", "a", "b", "b"],
        "product": ["x", "y"] * 2,
        "supply": [1, 2, -1, -2],
        "fixed_cost": [5, 5, 0, None],
    }
    assert solve(from_tables(ARCS | {"fixed_cost": [10, 1], "integer": [1, 1]}, nodes)).objective == 15
    with pytest.raises(InputError, match="has the fixed cost 6, but 5 in another row"):
        from_tables(ARCS, nodes | {"fixed_cost": [5, 6, 0, 0]})


@pytest.mark.parametrize("extension", ["csv", "parquet", "xlsx", "npz"])
def test_networks_are_written_whole(extension, tmp_path):
    network = from_tables(ARCS | {"integer": [1, 0], "fixed_cost": [0, 2.5]}, NODES | {"fixed_cost": [7, 0]})
    write(network, tmp_path / f"x.{extension}")
    assert same_fields(read(tmp_path / f"x.{extension}"), network)
    with pytest.raises(InputError, match="cannot hold fixed costs or whole flows"):
        write(network, tmp_path / "x.min")


def test_a_table_can_be_relaxed(tmp_path):
    write(
        from_tables(ARCS | {"integer": [1, 1], "fixed_cost": [10, 1], "capacity": [10, 10]}, NODES), tmp_path / "x.csv"
    )
    assert solve(read(tmp_path / "x.csv", relax=True)).objective == 8


def by_highs(path):
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "mip_rel_gap": 0.0, "mip_feasibility_tolerance": 1e-8}.items():
        highs.setOptionValue(name, value)
    highs.readModel(str(path))
    highs.run()
    return highs.getObjectiveValue() if highs.getModelStatus().name == "kOptimal" else None


def test_an_exported_model_has_the_same_optimum_for_highs_and_for_us(tmp_path):
    path, compared = tmp_path / "x.mps", 0
    for seed in range(150):
        network = oracle.bounded(oracle.random_model(seed), True)
        if (solution := solve(network, gap=0)).status == "optimal":
            write(network, path)
            least, compared = solution.objective * (1 if network.sense == "min" else -1), compared + 1
            assert [by_highs(path), solve(read(path), gap=0).objective] == pytest.approx([least] * 2, abs=1e-6), seed
    assert compared > 90


@pytest.mark.skipif(not shutil.which("glpsol"), reason="GLPK is not installed")
def test_glpk_reads_an_exported_model(tmp_path):
    write(read(DEPOTS), tmp_path / "x.mps")
    subprocess.run(["glpsol", "--freemps", "x.mps", "-o", "x.txt"], cwd=tmp_path, check=True, capture_output=True)
    assert f"cost = {solve(read(DEPOTS)).objective:g} " in (tmp_path / "x.txt").read_text()


@pytest.mark.parametrize("seed", range(60))
def test_any_small_integer_program_is_solved_in_its_own_terms(seed, tmp_path):
    rng = np.random.default_rng(seed)
    rows, columns = rng.integers(1, 6), rng.integers(2, 9)
    matrix = rng.choice([0, 0, 0, 1, 1, -1, 2, 3, -4, 0.5], (rows, columns))
    totals, is_whole = matrix @ rng.integers(0, 4, columns), rng.random(columns) < 0.7
    bounds = -rng.choice([0.0, 0, 2], columns), rng.choice([1.0, 3, 9], columns) + 2
    ranges = totals - rng.choice([0, 1.5, np.inf], rows), totals + rng.choice([0, 2.5], rows)
    program = oracle.oracle.make_program(rng.integers(-5, 6, columns) * 1.0, *bounds, matrix, *ranges)
    program.integrality_, highs = [highspy.HighsVarType(int(own)) for own in is_whole], highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.passModel(program)
    highs.writeModel(str(path := tmp_path / "x.mps"))
    write(read(path), tmp_path / "x.npz")
    solution = solve(network := read(tmp_path / "x.npz"), gap=0)
    values = solution.arc_table()["value"]
    assert solution.objective == pytest.approx(by_highs(path), abs=1e-6) == values @ program.col_cost_
    assert (values == np.rint(values))[is_whole].all() and solution.node_table()["activity"] == pytest.approx(
        matrix @ values
    )
    netpivot.write_solution(solution, tmp_path / "plan.csv")
    assert verify(network, netpivot.read_solution(tmp_path / "plan.csv", network))


def test_binaries_that_switch_an_arc_become_its_fixed_cost(tmp_path):
    (path := tmp_path / "x.mps").write_text(SWITCHED)
    write(read(path), tmp_path / "x.npz")
    for network in (read(path), read(tmp_path / "x.npz")):
        assert (network.fixed_cost.tolist(), network.capacity.tolist(), network.side) == ([10, 1], [3, 9], None)
        columns, rows = (solution := solve(network)).arc_table(), solution.node_table()
        assert dict(zip(columns["column"], columns["value"], strict=True)) == {
            "open_near": 1,
            "near": 3,
            "far": 8,
            "open_far": 1,
        }
        assert columns["cost"] @ columns["value"] == solution.objective == 38
        assert [rows[name].tolist() for name in ("row", "activity", "price")] == [
            ["if_near", "need", "if_far"],
            [0, 11, 1],
            [-1, 3, 0],
        ]
    for name in ("plan.csv", "plan.json"):
        netpivot.write_solution(solution, tmp_path / name)
        assert verify(network, stored := netpivot.read_solution(tmp_path / name, network)) and stored.objective == 38
    assert solve(read(path, relax=True)).objective == pytest.approx(2 * (1 + 10 / 3) + 9 * (3 + 1 / 9))
    assert solve(read(path, sense="max")).objective == 41


def test_a_program_with_little_network_gets_a_notice(tmp_path, caplog):
    weights = np.random.default_rng(0).integers(1, 9, (9, 12))
    side = netpivot.SideConstraints(weights, "<=", 20)
    write(netpivot.Network([0] * 12, [0] * 12, -1, [0], 1, side=side, integer=True), tmp_path / "x.mps")
    assert read(tmp_path / "x.mps").num_arcs >= 12 and "a general MIP solver will do better" in caplog.text


@pytest.mark.parametrize("extension", ["json", "npz"])
def test_a_stopped_plan_is_stored_with_its_bound(extension, tmp_path):
    for network in (models.pipelines(120, 40), models.shared_links(25, 30)):
        netpivot.write_solution(solution := solve(network, time_limit=1.5), path := tmp_path / f"x.{extension}")
        stored = netpivot.read_solution(path, network)
        assert (stored.status, stored.objective, stored.bound) == ("feasible", solution.objective, solution.bound)
        assert "rests on the search" in str(report := verify(network, stored)) and report.ok


def test_the_command_reports_what_is_opened(tmp_path):
    done = netpivot_command("solve", DEPOTS, "--out", tmp_path / "plan.html", "--plot", tmp_path / "plan.png")
    assert done.returncode == 0 and all(
        word in done.stdout for word in ("bound", "gap", "rests on the search", "held fixed")
    )
    assert all(word in (tmp_path / "plan.html").read_text() for word in ("What is opened", "Fixed costs", "Gap"))
    fields = json.loads(
        netpivot_command("solve", DEPOTS, "--json", "--gap", "0", "--out", tmp_path / "plan.xlsx").stdout
    )
    assert fields["objective"] == fields["bound"] == oracle.highs_answer(read(DEPOTS))[1] and fields["gap"] == 0
    checked = netpivot_command("verify", DEPOTS, tmp_path / "plan.xlsx")
    assert checked.returncode == 0 and f"feasible {fields['objective']:g}, but only as a plan" in checked.stdout
    assert netpivot_command("solve", DEPOTS, "--sensitivity").returncode == 2


def test_a_stopped_command_exits_with_5_and_writes_its_plan(tmp_path):
    write(models.pipelines(200, 50), tmp_path / "x.csv")
    done = netpivot_command(
        "solve", tmp_path / "x.csv", "--time-limit", 2.5, "--out", tmp_path / "plan.csv", "--plot", tmp_path / "x.png"
    )
    assert done.returncode == 5 and "feasible" in done.stdout and (tmp_path / "plan.csv").exists()
    assert ", bound " in done.stderr and ", gap " in done.stderr


def test_batches_keep_the_bound_and_tell_the_models_apart(tmp_path):
    network, options = from_tables(ARCS | {"fixed_cost": [10, 1]}, NODES), {"out": tmp_path, "workers": 1, "gap": 0}
    rows = netpivot.solve_many({"a": network, "b": network.replace(fixed_cost=None)}, save_solutions=True, **options)
    assert [(row.objective, row.bound, row.gap) for row in rows] == [(13, 13, 0), (4, None, None)]
    assert (
        verify(network, netpivot.read_solution(tmp_path / rows[0].solution, network))
        and result_rows(tmp_path)[0]["bound"] == "13"
    )
    assert (
        netpivot.solve_many({"a": network.replace(fixed_cost=[1, 1])}, save_solutions=True, **options)[0].objective == 5
    )
    scenarios = netpivot.solve_scenarios(network, {"more": {"supply": [9, -9]}}, **options)
    assert scenarios[0].objective == 19 and "<th>gap</th>" in (tmp_path / "report.html").read_text()
