import csv
import os
import re
import shutil
import subprocess

import highspy
import numpy as np
import openpyxl
import pytest

import netpivot
from netpivot.instances.formats import dimacs
from netpivot.instances.network import ARC_FIELDS, NODE_FIELDS
from tests.oracle import random_network

NAMES = ["007", "NA", "=1+1", "-2+3", "'=x", 'a "b", c', "@sum", "Zürich", "two\nlines"]
MORE_NAMES = ["x;=8+9", "-007", "-7", "a;'-b", "#N/A", "# 2", "a, -b", "tab\t@x", "Total"]


def assert_same(one, other):
    assert all(
        np.array_equal(getattr(one, name), getattr(other, name)) for name in (*ARC_FIELDS, *NODE_FIELDS, "sense")
    )
    assert list(one.node_names) == list(other.node_names) and repr(one.side) == repr(other.side)


@pytest.mark.parametrize("extension", ["npz", "csv", "csv.gz", "tsv", "parquet", "xlsx", "min", "min.xz", "efpgn"])
def test_whatever_is_written_reads_back_the_same_and_the_rest_is_refused(extension, tmp_path):
    written = refused = 0
    for seed in range(120):
        network = random_network(seed, decimal=seed % 2, gains=seed % 3 == 0, sets=seed % 4 == 0, side=seed % 7 == 0)
        network, path = (
            network.replace(node_names=(NAMES, MORE_NAMES)[seed % 5 < 2][: network.num_nodes]),
            tmp_path / f"{seed}.{extension}",
        )
        try:
            netpivot.write(network, path)
        except netpivot.InputError as error:
            assert "cannot hold" in str(error) and not path.exists()
            refused += 1
        else:
            assert_same(network, netpivot.read(path))
            written += 1
    assert written > 10 and (refused == 0) == (extension == "npz")


@pytest.mark.parametrize("text", ["p max 3 2\nn 1 s\nn 3 t\na 1 2 5\na 2 3 2\n", "p asn 2 1\nn 1\na 1 2 7\n"])
def test_max_and_asn_files(text, tmp_path):
    first, second = tmp_path / f"a.{text[2:5]}", tmp_path / f"b.{text[2:5]}"
    first.write_text(text)
    netpivot.write(netpivot.read(first), second)
    assert second.read_text() == text
    with pytest.raises(netpivot.InputError, match="holds only"):
        netpivot.write(netpivot.generate("netgen-8:5a"), second)


def test_calvin_stays_calvin_through_npz(tmp_path):
    text = "i,j,k,cost,amplitude,lower_bound,upper_bound\nSOURCE,a,0,2,0.5,1,1000000000000\na,SINK,3,0,1,0,4\n"
    (tmp_path / "in.csv").write_text(text)
    netpivot.write(netpivot.read(tmp_path / "in.csv"), tmp_path / "x.npz")
    netpivot.write(netpivot.read(tmp_path / "x.npz"), tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text() == text


def test_highs_reads_our_mps_and_agrees(tmp_path):
    compared = 0
    for seed in range(150):
        network = random_network(seed, decimal=seed % 2, gains=True, sets=True, side=seed % 3 == 0)
        netpivot.write(network, tmp_path / "x.mps")
        highs, solution = highspy.Highs(), netpivot.solve(network)
        highs.setOptionValue("output_flag", False)
        highs.readModel(str(tmp_path / "x.mps"))
        highs.run()
        assert (highs.getModelStatus().name == "kOptimal") == (solution.status == "optimal"), seed
        if solution.status == "optimal":
            sign = 1 if network.sense == "min" else -1
            assert sign * highs.getObjectiveValue() == pytest.approx(solution.objective, abs=1e-7), seed
            compared += 1
    assert compared > 80


def test_an_npz_is_never_unpickled(tmp_path):
    class Bomb:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    netpivot.write(netpivot.generate("netgen-8:4a"), tmp_path / "x.npz")
    with np.load(tmp_path / "x.npz") as archive:
        np.savez(tmp_path / "y.npz", **dict(archive) | {"cost": np.array([Bomb()])})
        np.savez(
            tmp_path / "z.npz",
            **dict(archive) | {"header": np.frombuffer(b'{"format": "netpivot network", "version": 99}', np.uint8)},
        )
    with pytest.raises(netpivot.InputError, match="not a readable"):
        netpivot.read(tmp_path / "y.npz")
    assert not (tmp_path / "ran").exists()
    with pytest.raises(netpivot.InputError, match="version 99"):
        netpivot.read(tmp_path / "z.npz")


def test_a_write_that_fails_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(*arguments):
        raise OSError(28, "No space left on device")

    (tmp_path / "x.min").write_text("old")
    monkeypatch.setattr(dimacs, "write_records", full_disk)
    with pytest.raises(OSError, match="No space"):
        netpivot.write(netpivot.generate("netgen-8:4a"), tmp_path / "x.min")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("extension", ["json", "npz", "csv", "parquet", "xlsx", "sol"])
def test_solutions_read_back_and_verify(extension, tmp_path):
    for seed in range(40):
        network = random_network(seed, decimal=seed % 2, gains=seed % 3 == 0, side=seed % 5 == 0)
        solution, path = netpivot.solve(network), tmp_path / f"{seed}.{extension}"
        if solution.status != "optimal" and extension not in ("json", "npz"):
            with pytest.raises(netpivot.NoSolutionError):
                netpivot.write_solution(solution, path)
            assert not path.exists()
            continue
        netpivot.write_solution(solution, path)
        stored = netpivot.read_solution(path, network)
        assert stored.status == solution.status and netpivot.verify(network, stored).ok
        assert stored.status != "optimal" or np.array_equal(stored.flow, solution.flow)


def test_another_solvers_dimacs_solution(tmp_path):
    network = netpivot.Network([0, 0, 0], [1, 1, 2], [5, 1, 1], [3, -3, 0], [9, 2, 9])
    for text, right in (
        ("s 7\nf 1 2 3\n", True),
        ("s 15\nf 1 2 3\nf 1 2 0\nf 1 3 0\n", False),
        ("s 6\nf 1 2 3\n", False),
    ):
        (tmp_path / "x.sol").write_text(text)
        assert netpivot.verify(network, netpivot.read_solution(tmp_path / "x.sol", network)).ok == right


def test_names_never_become_formulas(tmp_path):
    solution = netpivot.solve(netpivot.Network([0, 2], [1, 3], -1, [0] * 4, 0, node_names=["=1+1", "+x", "-y", "@z"]))
    for name in ("x.csv", "x.xlsx"):
        netpivot.write_solution(solution, tmp_path / name)
    rows = list(csv.reader((tmp_path / "x.csv").read_text().splitlines()))
    assert [row[:2] + row[4:5] for row in rows[1:]] == [["'=1+1", "'+x", "-1"], ["'-y", "'@z", "-1"]]
    cell = openpyxl.load_workbook(tmp_path / "x.xlsx")["arcs"]["A2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


@pytest.mark.parametrize("extension", ["csv", "tsv"])
def test_names_stay_text_under_any_separator(extension, tmp_path):
    names = ["x;=8+9", "-007", "y,+1", 'z;"=1', "two\n-lines", "#N/A"]
    netpivot.write(
        netpivot.Network(range(6), [1, 2, 3, 4, 5, 0], 1, [0] * 6, node_names=names), tmp_path / f"x.{extension}"
    )
    for delimiter in ",;\t":
        with open(tmp_path / f"x.{extension}", newline="") as file:
            cells = [cell for row in csv.reader(file, delimiter=delimiter) for cell in row]
        assert not any(cell.startswith(("=", "+", "-", "@", "#")) for cell in cells)
    assert list(netpivot.read(tmp_path / f"x.{extension}").node_names) == names


@pytest.mark.parametrize("least", [-1e30, -1e17, -np.inf, -2.5])
def test_mps_keeps_a_bound_beside_a_huge_one(least, tmp_path):
    netpivot.write(netpivot.Network([0], [1], [-7], [least, -np.inf], supply_max=[5, np.inf]), tmp_path / "x.mps")
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(tmp_path / "x.mps"))
    highs.run()
    assert highs.getObjectiveValue() == -35


@pytest.mark.skipif(not shutil.which("glpsol"), reason="GLPK's glpsol is not installed")
def test_glpk_reads_our_mps_and_agrees(tmp_path):
    senses = set()
    for seed in range(60):
        network = random_network(seed, decimal=seed % 2, gains=True, sets=True, side=seed % 3 == 0)
        if (solution := netpivot.solve(network)).status == "optimal":
            netpivot.write(network, tmp_path / "x.mps")
            subprocess.run(
                ["glpsol", "--freemps", "x.mps", "-o", "x.out"], cwd=tmp_path, check=True, capture_output=True
            )
            found = float(re.search(r"cost = (\S+)", (tmp_path / "x.out").read_text())[1])
            assert (found if network.sense == "min" else -found) == pytest.approx(solution.objective, abs=1e-6), seed
            senses.add(network.sense)
    assert senses == {"min", "max"}


@pytest.mark.parametrize("stores_solution", [False, True])
def test_no_flipped_bit_makes_another_model_of_an_npz_file(stores_solution, tmp_path):
    network, path = netpivot.Network([0, 0, 1], [1, 2, 2], [1, 5, 1], [4, 0, -4], [3, 9, 9]), tmp_path / "x.npz"
    netpivot.write_solution(netpivot.solve(network), path) if stores_solution else netpivot.write(network, path)
    whole, refused = path.read_bytes(), 0
    for place in range(len(whole)):
        for bit in (0, 6):
            path.write_bytes(whole[:place] + bytes([whole[place] ^ 1 << bit]) + whole[place + 1 :])
            try:
                solution = (
                    netpivot.read_solution(path, network) if stores_solution else netpivot.solve(netpivot.read(path))
                )
            except netpivot.InputError:
                refused += 1
            else:
                assert solution.flow.tolist() == [3, 1, 3] and netpivot.verify(network, solution).ok, place
    assert refused > len(whole)
