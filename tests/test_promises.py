"""What must keep working: the public interface, and files stored by a release. Add to these; never change them."""

import inspect
import json
import os
import shutil
import subprocess
import sys
from typing import get_args

import numpy as np
import pytest
import typer

import netpivot
import netpivot.networkx
import netpivot.pot
import netpivot.pulp
import netpivot.scipy
from netpivot._cli import app
from netpivot.batch.folder import Folder
from tests.commands import ROOT

STORED = ROOT / "tests/stored"


def interface():
    """Each public name with its arguments and attributes, and each command with its flags."""
    lines, values = [], {name: getattr(netpivot, name) for name in netpivot.__all__}
    values |= {"Solver.update": netpivot.Solver.update, "Solver.solve": netpivot.Solver.solve}
    for module in (netpivot.networkx, netpivot.pot, netpivot.pulp, netpivot.scipy):
        values |= {f"{module.__name__}.{name}": getattr(module, name) for name in module.__all__}
    for name, value in values.items():
        if inspect.isfunction(value) or name in (
            "Network",
            "MultiCommodity",
            "SideConstraint",
            "SideConstraints",
            "DesignProblem",
            "Distances",
            "Solver",
            "netpivot.pulp.NETPIVOT",
        ):
            for position, argument in enumerate(inspect.signature(value).parameters.values()):
                place = position if argument.kind == argument.POSITIONAL_OR_KEYWORD else "keyword"
                default = "" if argument.default is argument.empty else f"={argument.default!r}"
                lines.append(f"{name}({argument.name}{default}) at {place}")
        else:
            lines.append(name)
    network = netpivot.Network([0], [1], [1], [2, -2], 9, side=netpivot.SideConstraint([1], "<=", 5))
    solution, short = netpivot.solve(network), netpivot.solve(network.replace(capacity=1))
    explanation, design = netpivot.explain(short.network), netpivot.synthesize([(1, 2, 1)], [(1, 2, 1)])
    curve, products = netpivot.frontier(network), netpivot.MultiCommodity([0], [1], [1], [[2, -2]])
    reports = []
    netpivot.solve(network, progress=reports.append)
    for value in (
        network, network.side, solution, solution.stats, short.certificate, netpivot.verify(network, solution),
        explanation, explanation.bottlenecks[0], curve, curve[0], design, design.cuts[0], design.problem,
        netpivot.cut_tree([(1, 2, 1)]), netpivot.Result("x", "optimal"), netpivot.SideConstraints([[1]], "<=", 1),
        netpivot.max_flow([0], [1], [1], 0, 1), netpivot.assignment([[1]]), netpivot.Distances([0], [1]),
        netpivot.Solver(network), netpivot.sensitivity(solution), solution.paths()[0], products,
        netpivot.solve(products), solution.stats.route[0], reports[0], netpivot.pot.solve(np.ones((1, 1))),
    ):  # fmt: skip
        lines += [f"{type(value).__name__}.{name}" for name in dir(value) if name[0] != "_" and name not in dir(tuple)]
    lines += [f"linprog gives {name}" for name in netpivot.scipy.linprog([1])]
    for option in ("method", "start", "pivot", "pricing", "device"):
        lines += [f"solve({option}) takes {value}" for value in get_args(netpivot.solve.__annotations__[option])]
    lines += [f"Status.{status.name}={status}" for status in netpivot.Status]
    for name, command in typer.main.get_command(app).commands.items():
        lines += [f"netpivot {name}", *(f"netpivot {name} {parameter.opts[0]}" for parameter in command.params)]
    return lines


def test_the_public_interface_is_the_recorded_one():
    recorded = (STORED / "interface.txt").read_text().splitlines()
    assert set(recorded) - set(interface()) == set(), "a program written for a release would break"
    assert set(interface()) - set(recorded) == set(), "record what is new, or make it private"


def test_stored_networks_open_whole():
    network = netpivot.read(STORED / "network-1.npz")
    assert network.node_names == ("a", 7, ("c", 1)) and network.sense == "max"
    assert (network.tail.tolist(), network.head.tolist(), network.cost.tolist()) == ([0, 0, 1], [1, 2, 2], [1, -2.5, 3])
    assert (network.lower.tolist(), network.capacity.tolist()) == ([0, -1, 0], [9, np.inf, 9])
    assert (network.gain.tolist(), network.set_ratio.tolist()) == ([0.5, 1, 1], [2, 1, 1])
    assert (network.equal_set.tolist(), network.supply.tolist()) == ([4, -1, 4], [0, 0, -3])
    assert network.supply_max.tolist() == [8, 0, -3]
    assert (network.side.weights.tolist(), network.side.sense, network.side.bound) == ([1, 0, 0], "<=", 4)
    calvin = netpivot.solve(netpivot.read(STORED / "calvin-1.npz")).arc_table()
    assert (calvin["k"].tolist(), calvin["flow"].tolist()) == ([0, 3], [1, 1])


@pytest.mark.parametrize("extension", ["json", "npz"])
def test_stored_solutions_open_whole(extension):
    network = netpivot.read(STORED / "network-1.npz")
    solution = netpivot.read_solution(STORED / f"solution-1.{extension}", network)
    assert (solution.objective, solution.flow.tolist(), solution.side_dual) == (7.5, [4, 1, 2], 3.75)
    assert netpivot.verify(network, solution).ok
    network = network.replace(capacity=1)
    assert netpivot.verify(network, netpivot.read_solution(STORED / f"infeasible-1.{extension}", network)).ok


@pytest.mark.parametrize("extension", ["json", "npz"])
def test_stored_side_constraints_open_whole(extension):
    network = netpivot.read(STORED / "network-2.npz")
    side = network.side
    assert (side.names, side.senses, side.bounds.tolist()) == (("cap", ("m", 2)), ("<=", ">="), [1, 2.5])
    assert side.matrix.toarray().tolist() == [[1, 0, 0], [0, 0, 2]]
    solution = netpivot.read_solution(STORED / f"solution-2.{extension}", network)
    assert (solution.objective, solution.side_dual.tolist()) == (10.75, [-1, 1.5]) and netpivot.verify(
        network, solution
    )
    network = network.replace(capacity=2, supply=[5.5, -5.5])
    assert netpivot.verify(network, netpivot.read_solution(STORED / f"infeasible-2.{extension}", network)).ok


@pytest.mark.parametrize("extension", ["json", "npz"])
def test_stored_commodities_open_whole(extension):
    network = netpivot.read(STORED / "network-3.npz")
    assert (network.commodity_names, network.node_names, network.weight.tolist()) == (
        ("steel", "wood"),
        ("A", "B"),
        [1, 2],
    )
    assert network.cost.tolist() == [[1, 5], [1, 2]] and network.supply_max.tolist() == [[9, -6], [7, -7]]
    assert network.node_capacity.tolist() == [np.inf, 30] and network.side.matrix.toarray().tolist() == [[0, 1, 0, 0]]
    solution = netpivot.read_solution(STORED / f"solution-3.{extension}", network)
    assert solution.commodity_flow.toarray().tolist() == [[6, 0], [2, 5]] and solution.arc_price.tolist() == [-0.5, 0]
    assert solution.objective == 18 and netpivot.verify(network, solution).ok


@pytest.mark.parametrize("extension", ["json", "npz"])
def test_stored_whole_flows_and_fixed_costs_open_whole(extension):
    network = netpivot.read(STORED / "network-4.npz")
    fields = network.integer.tolist(), network.fixed_cost.tolist(), network.node_fixed_cost.tolist()
    assert fields == ([True, False], [10, 1], [0, 2.5])
    solution = netpivot.read_solution(STORED / f"solution-4.{extension}", network)
    assert (solution.status, solution.objective, solution.bound, solution.flow.tolist()) == (
        "feasible",
        15.5,
        14,
        [0, 4],
    )
    assert netpivot.verify(network, solution).ok
    columns = netpivot.solve(netpivot.read(STORED / "model-4.npz")).arc_table()
    assert columns["column"].tolist() == ["open_near", "near", "far", "open_far"] and columns["value"].tolist() == [
        1,
        3,
        8,
        1,
    ]


@pytest.mark.parametrize("extension", ["json", "npz"])
def test_stored_commodities_with_fixed_costs_or_without_a_flow_open_whole(extension):
    network = netpivot.read(STORED / "commodities-4.npz")
    fields = network.integer.tolist(), network.fixed_cost.tolist(), network.node_fixed_cost.tolist()
    assert fields == ([True, False], [10, 1], [0, 2.5]) and network.commodity_names == ("steel", "wood")
    solution = netpivot.read_solution(STORED / f"commodity-solution-4.{extension}", network)
    assert solution.commodity_flow.toarray().tolist() == [[6, 0], [2, 5]] and solution.objective == 31.5
    assert netpivot.verify(network, solution).ok
    network = netpivot.read(STORED / "network-3.npz").replace(capacity=1)
    solution = netpivot.read_solution(STORED / f"infeasible-3.{extension}", network)
    assert solution.status == "infeasible" and netpivot.verify(network, solution).ok


def test_a_stored_batch_keeps_its_bounds(tmp_path):
    shutil.copytree(STORED / "batch-2", tmp_path / "batch")
    folder = Folder(tmp_path / "batch")
    folder.close()
    assert [(row.objective, row.bound, row.gap) for row in folder.finished.values()] == [(15.5, 15.5, 0)]


def test_a_stored_model_opens_whole():
    solution = netpivot.solve(netpivot.read(STORED / "model-2.npz"))
    columns, rows = solution.arc_table(), solution.node_table()
    assert dict(zip(columns["column"], columns["value"], strict=True)) == {"x": 3, "y": 2, "(constant)": 1}
    assert (
        dict(zip(rows["row"], rows["price"], strict=True)) == {"need": 0.75, "most": -0.5} and solution.objective == 19
    )


def test_a_stored_batch_opens_whole(tmp_path):
    shutil.copytree(STORED / "batch-1", tmp_path / "batch")
    folder = Folder(tmp_path / "batch")
    folder.close()
    rows = {row.instance: row for row in folder.finished.values()}
    assert {name: row.objective for name, row in rows.items()} == {"flow": 7.5, "design": 12}
    network = netpivot.read(STORED / "network-1.npz")
    assert netpivot.verify(network, netpivot.read_solution(tmp_path / "batch" / rows["flow"].solution, network)).ok
    with np.load(tmp_path / "batch" / rows["design"].solution) as design:
        assert design["capacity"].tolist() == [4] and json.loads(design["header"].tobytes())["version"] == 1


def run_python(code, **environment):
    inherited = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    return subprocess.run(
        [sys.executable, "-c", code], env=inherited | environment, capture_output=True, text=True, check=True
    )


def test_a_solve_loads_and_compiles_only_what_it_needs(tmp_path):
    code = (
        "import sys, netpivot; netpivot.solve(netpivot.Network([0], [1], [1], [1, -1]), time_limit=99);"
        "print({'dask', 'cupy', 'pyarrow', 'matplotlib', 'networkx', 'typer'} & set(sys.modules))"
    )
    first, second = (run_python(code, NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(2))
    assert first.stdout == "set()\n" and first.stderr.count("compiling") == 1 and second.stderr == ""
    compiled = " ".join(path.name for path in tmp_path.rglob("*.nbc"))
    assert "run_single_pivots" in compiled and not any(word in compiled for word in ("generalized", "double", "side"))


def test_no_folder_needs_to_be_writable(tmp_path):
    (tmp_path / "file").touch()  # not even root can make a folder inside a file
    code = "import netpivot; print(netpivot.cut_tree([(1, 2, 3)]).max_flow(1, 2))"
    assert run_python(code, NUMBA_CACHE_DIR=str(tmp_path / "file/cache")).stdout == "3\n"


def test_a_stored_plan_opens_whole():
    with np.load(STORED / "plan-1.npz") as plan:
        header = json.loads(plan["header"].tobytes())
        assert header == {"format": "netpivot plan", "version": 1, "status": "optimal", "objective": 375}
        assert [plan[name].tolist() for name in ("rows", "columns", "amounts")] == [
            [0, 0, 1, 1],
            [0, 2, 1, 2],
            [20, 10, 25, 20],
        ]
        assert plan["row_price"] @ [30, 45] + plan["column_price"] @ [20, 25, 30] == 375
