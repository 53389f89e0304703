import json
import os
import shutil
import subprocess
import sys

import matplotlib.image
import numpy as np
import pytest
import typer

import netpivot
from netpivot._cli import app
from netpivot.kernels import gpu
from tests.commands import EXAMPLES, netpivot_command
from tests.oracle import compact_synthesis_program, highs_answer, run_highs


def answer(*arguments, code=0):
    run = netpivot_command(*arguments, "--json")
    assert run.returncode == code and "Traceback" not in run.stderr, run.stderr
    return json.loads(run.stdout)


def assert_picture(path):
    assert matplotlib.image.imread(path).std() > 0.02


def test_the_water_example(tmp_path):
    result = answer("solve", EXAMPLES / "water.csv", "--out", tmp_path / "x.xlsx", "--plot", tmp_path / "x.png")
    assert (
        result["objective"]
        == pytest.approx(highs_answer(netpivot.read(EXAMPLES / "water.csv"))[1])
        == 644.4266647761748
    )
    assert answer("verify", EXAMPLES / "water.csv", tmp_path / "x.xlsx")["verified"]
    assert_picture(tmp_path / "x.png")


def test_the_shipping_example(tmp_path):
    model = EXAMPLES / "shipping.csv", "--nodes", EXAMPLES / "shipping.nodes.csv"
    result = answer("solve", *model, "--side", "carbon<=900", "--out", tmp_path / "x.json")
    assert (result["objective"], result["side_dual"]) == pytest.approx((3055, -1))
    assert highs_answer(netpivot.read(model[0], side="carbon<=900")) == ("optimal", pytest.approx(3055))
    assert not answer("verify", model[0], tmp_path / "x.json", "--side", "carbon<=800", code=1)["verified"]
    assert answer("solve", *model, "--side", "carbon<=600", code=3)["best_side_value"] == 695
    curve = answer("frontier", *model, "--side", "carbon", "--plot", tmp_path / "x.png", "--out", tmp_path / "x.csv")
    assert [point["bound"] for point in curve["breakpoints"]] == [695, 1060, 1480, 1680, 1980]
    assert_picture(tmp_path / "x.png")


@pytest.mark.parametrize("method", ["dual", "primal"])
def test_the_backbone_example(method, tmp_path):
    result = answer(
        "synthesize",
        EXAMPLES / "backbone.csv",
        "--method",
        method,
        "--plot",
        tmp_path / "x.png",
        "--out",
        tmp_path / "x.csv",
    )
    assert result["objective"] == pytest.approx(
        run_highs(compact_synthesis_program(netpivot.read_design(EXAMPLES / "backbone.csv")))[1]
    )
    assert result["cuts"] and (tmp_path / "x.cuts.csv").exists()
    assert_picture(tmp_path / "x.png")


def test_the_help_says_that_requirements_are_met_one_at_a_time():
    assert "one at a time" in " ".join(netpivot_command("synthesize", "--help").stdout.split())


def test_cut_tree(tmp_path):
    (tmp_path / "x.csv").write_text("from,to,capacity\na,b,2\nb,c,3\na,c,0.5\n")
    assert sorted(
        edge["max_flow"] for edge in answer("cut-tree", tmp_path / "x.csv", "--plot", tmp_path / "x.png")["edges"]
    ) == [2.5, 3.5]
    assert_picture(tmp_path / "x.png")


def test_generate_convert_solve_verify(tmp_path):
    assert netpivot_command("generate", "netgen-8:8a", tmp_path / "x.min.gz").returncode == 0
    assert netpivot_command("convert", tmp_path / "x.min.gz", tmp_path / "x.parquet").returncode == 0
    result = answer(
        "solve", tmp_path / "x.parquet", "--pivot", "double", "--out", tmp_path / "x.sol", "--plot", tmp_path / "x.png"
    )
    assert result["objective"] == 176454686 and result["pivots"]["double"] > 0
    assert answer("verify", "netgen-8:8a", tmp_path / "x.sol")["objective"] == 176454686
    assert answer("info", tmp_path / "x.min.gz")["arcs"] == 2048
    assert_picture(tmp_path / "x.png")


def test_an_infeasible_model_is_explained_and_can_be_solved_short(tmp_path):
    (tmp_path / "x.min").write_text("p min 2 1\nn 1 5\nn 2 -5\na 1 2 0 3 2\n")
    run = netpivot_command("solve", tmp_path / "x.min", "--out", tmp_path / "x.csv")
    assert run.returncode == 3 and "1 -> 2 is at its capacity of 3" in run.stdout and not (tmp_path / "x.csv").exists()
    result = answer("solve", tmp_path / "x.min", "--out", tmp_path / "x.json", code=3)
    assert (result["objective"], result["total_imbalance"]) == (None, 4)
    assert answer("verify", tmp_path / "x.min", tmp_path / "x.json")["status"] == "infeasible"
    short = answer("solve", tmp_path / "x.min", "--allow-shortfall")
    assert (short["objective"], short["imbalances"]) == (6, {"1": -2, "2": 2})


def test_unbounded_and_limit(tmp_path):
    (tmp_path / "x.min").write_text("p min 2 2\na 1 2 0 inf 1\na 2 1 0 inf -2\n")
    assert "1 -> 2 -> 1" in answer("solve", tmp_path / "x.min", code=4)["message"]
    assert answer("solve", "netgen-8:10a", "--time-limit", 0, code=5)["objective"] is None


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "absent.min"], "absent.min: No such file"),
        (["solve", "netgen-8:8a", "--pricing", "blok"], "did you mean 'block'"),
        (["solve", "netgen-8:8a", "--out", "x.doc"], "the extension must be"),
        (["solve", "netgen-8:8a", "--frobnicate"], "No such option"),
        (["solve", "water.csv", "--out", "water.csv"], "one of the inputs"),
        (["solve", "water.csv", "--out", "water.nodes.csv"], "one of the inputs"),
        (["solve", "water.csv", "--pivot", "double"], "pure network"),
        (["convert", "water.csv", "x.min"], "cannot hold equal-flow sets or gains or supply ranges"),
        (["batch", "netgen-8:8-9", "--out", "out", "--workers", "0"], "workers must be"),
    ],
)
def test_bad_usage_exits_with_2(arguments, message, tmp_path):
    for path in EXAMPLES.glob("water*"):
        shutil.copy(path, tmp_path)
    run = netpivot_command(*arguments, cwd=tmp_path)
    assert run.returncode == 2 and message in run.stderr and "Traceback" not in run.stderr
    assert len(list(tmp_path.iterdir())) == 2


def test_the_gpu_is_used_or_refused_with_a_reason():
    works, reason = gpu.probe()
    result = answer("solve", "netgen-sr:8a", "--device", "gpu", code=0 if works else 2)
    assert result["device"] == "gpu" if works else reason in result["error"]
    assert reason in answer("info")["device_reason"]


@pytest.mark.parametrize("names", [["$x$", "$\\bad{"], [(0, 1), 7]])
def test_any_names_loops_and_parallel_arcs_can_be_drawn(names, tmp_path):
    network = netpivot.Network([0, 0, 1, 1], [1, 1, 1, 0], [1, 2, -1, 1], [3, -3], [2, 9, 1, 1], node_names=names)
    figure = netpivot.plot(netpivot.solve(network), tmp_path / "x.svg")
    assert f"{names[0]}\n+3" in [text.get_text() for text in figure.axes[0].texts] and (tmp_path / "x.svg").exists()


def test_a_frontier_has_a_time_limit():
    assert (
        answer("frontier", EXAMPLES / "shipping.csv", "--side", "carbon", "--time-limit", 0, code=5)["status"]
        == "limit"
    )


def test_every_command_that_reads_a_network_takes_every_reading_option():
    commands = typer.main.get_command(app).commands
    for name in ("solve", "batch", "verify", "frontier", "convert", "info"):
        flags = {parameter.opts[0] for parameter in commands[name].params}
        assert flags >= {"--nodes", "--side", "--column", "--decimal", "--maximize", "--origin"}, name


def test_tables_that_cannot_be_mapped_do_not_advise_it(tmp_path):
    (tmp_path / "x.csv").write_text("scenario,from,to,flw,capacty\ns,mill,port,1,1\n")
    for command in (
        ["verify", EXAMPLES / "shipping.csv"],
        ["batch", EXAMPLES / "shipping.csv", "--out", tmp_path / "out", "--scenarios"],
    ):
        error = answer(*command, tmp_path / "x.csv", code=2)["error"]
        assert error.endswith("rename it") and "--column" not in error


@pytest.mark.long
def test_compile_leaves_nothing_to_compile(tmp_path):
    code = """
import importlib, pkgutil, netpivot
from netpivot._cli import app
from netpivot.kernels.code_cache import DiskCache
app(["compile"], standalone_mode=False)
for package in ("engine", "instances", "kernels"):
    for found in pkgutil.walk_packages(importlib.import_module(f"netpivot.{package}").__path__, f"netpivot.{package}."):
        for function in vars(importlib.import_module(found.name)).values():
            cache = getattr(function, "_cache", None)
            if isinstance(cache, DiskCache) and cache._module == found.name and not function.signatures:
                print("missed:", cache._name)
"""
    empty = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}  # or what other tests have compiled would hide a miss
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd=tmp_path, env=empty)
    assert done.returncode == 0 and "The code is in" in done.stdout, done.stderr
    assert "missed:" not in done.stdout, done.stdout


def test_the_plot_shows_what_capacity_is_really_worth():
    """The chain's prices add up to 5, though one more unit on any of its arcs gains nothing."""
    chain = np.arange(2000)
    ends, cost, capacity = (np.r_[chain, 0], np.r_[chain + 1, 2000]), np.r_[0 * chain, 5], np.r_[0 * chain + 2, 9]
    network = netpivot.Network(*ends, cost, np.r_[3, np.zeros(1999), -3], capacity)
    panel = netpivot.plot(solution := netpivot.solve(network)).axes[1]
    assert panel.get_title() == "Gain from one more unit of capacity"
    assert -solution.reduced_cost.sum() == 5 and not panel.patches
    wider = netpivot.solve(network.replace(capacity=np.r_[2, 0 * chain[1:] + 3, 9]))
    assert [bar.get_width() for bar in netpivot.plot(wider).axes[1].patches] == [5]
