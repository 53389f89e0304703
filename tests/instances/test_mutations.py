"""Damaged files of every format end in an answer or an InputError. CI also runs this with bounds checks on."""

import os
import random
import re

import pytest

import netpivot
from netpivot.instances.formats.change_table import read_changes
from tests.instances import test_commodity_tables as commodities
from tests.instances.test_matrix import MATRIX
from tests.instances.test_sndlib import SNDLIB, XML
from tests.instances.test_tables import CALVIN
from tests.instances.test_tntp import NET, TRIPS

ROUNDS = int(os.environ.get("NETPIVOT_MUTATIONS", 300))
WORDS = [
    b"",
    b"0",
    b"-1",
    b"2",
    b"7",
    b"0.5",
    b"nan",
    b"inf",
    b"-inf",
    b"1e308",
    b"1e-320",
    b"1e999",
    b"1e15",
    b"9" * 19,
    b"9" * 5000,
    b"4611686018427387904",
    b"-9223372036854775808",
    b'"',
    b",",
    b";",
    b"\n",
    b"\r",
    b"\0",
    b"\xff",
    b"(",
    b")",
    b"p",
    b"a",
    b"n",
    b"c @ name 1 [",
    b"1,5",
    b"\xd9\xa3",
    b"=1",
    b"{}",
    b"null",
    b"[[1]]",
]
PURE = netpivot.Network([0, 1, 0, 2], [1, 2, 2, 0], [1, 2, 5, 0], [3, 0, -3], [2, 9, 9, 1], node_names=["a", "b", "c"])
GENERAL = PURE.replace(gain=[1, 0.5, 1, 2], equal_set=[0, 0, -1, -1])


def mutate(content, rng):
    for _ in range(rng.choice([1, 1, 2, 4])):
        start, lines, words = (
            rng.randrange(len(content) + 1),
            content.splitlines(True),
            list(re.finditer(rb"[\w.-]+", content)),
        )
        word = rng.choice(words).span() if words else (0, 0)
        content = rng.choice(
            [
                content[:start],
                content[:start] + rng.randbytes(1) + content[start + 1 :],
                content[:start] + rng.choice(WORDS) + content[start + rng.randrange(4) :],
                b"".join(rng.choices(lines, k=len(lines))) if lines else b"",
                *[content[: word[0]] + rng.choice(WORDS) + content[word[1] :]] * 4,
            ]
        )
    return content


def survive(path, use):
    original, rng, refused = path.read_bytes(), random.Random(path.name), 0
    use(path)
    for _ in range(ROUNDS):
        path.write_bytes(content := mutate(original, rng))
        try:
            use(path)
        except netpivot.InputError:
            refused += 1
        except Exception as error:
            error.add_note(repr(content[:1500]))
            raise
    path.write_bytes(original)
    assert refused > 0


def solve_file(path):
    network = netpivot.read(path)
    assert netpivot.verify(network, netpivot.solve(network)).ok


@pytest.mark.parametrize(
    "name", ["x.min", "x.min.gz", "x.min.xz", "x.efpgn", "x.csv", "x.tsv", "x.parquet", "x.xlsx", "x.npz"]
)
def test_our_own_files(name, tmp_path):
    netpivot.write(PURE if ".min" in name else GENERAL, tmp_path / name)
    survive(tmp_path / name, solve_file)
    for nodes in tmp_path.glob("x.nodes.*"):
        survive(nodes, lambda _: solve_file(tmp_path / name))


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("x.max", "p max 3 2\nn 1 s\nn 3 t\na 1 2 5\na 2 3 2\n"),
        ("x.asn", "p asn 4 2\nn 1\nn 2\na 1 3 7\na 2 4 1\n"),
        ("calvin.csv", CALVIN),
        ("matrix.csv", MATRIX),
        ("x.tntp", NET),
    ],
)
def test_other_networks(name, text, tmp_path):
    (tmp_path / name).write_text(text)
    survive(tmp_path / name, solve_file)


@pytest.mark.parametrize(
    "text",
    [SNDLIB, XML, "from,to,cost,existing,amount\na,b,1,1,\nb,c,2,,3\na,c,2.5,,4\n"],
    ids=["sndlib", "xml", "table"],
)
def test_design_problems(text, tmp_path):
    (tmp_path / "x.txt").write_text(text, encoding="utf-8")
    survive(tmp_path / "x.txt", lambda path: netpivot.synthesize(netpivot.read_design(path)))


@pytest.mark.parametrize("name", ["x.json", "x.npz", "x.sol", "x.csv"])
def test_solutions(name, tmp_path):
    netpivot.write_solution(netpivot.solve(PURE), tmp_path / name)
    survive(tmp_path / name, lambda path: netpivot.verify(PURE, netpivot.read_solution(path, PURE)))


def test_scenarios(tmp_path):
    (tmp_path / "x.csv").write_text("scenario,from,to,arc,node,cost,supply\ns,a,b,,,4,\ns,,,2,,1,\nt,,,,b,,1\n")
    survive(tmp_path / "x.csv", lambda path: read_changes(PURE, path))


def test_trips(tmp_path):
    (tmp_path / "x_net.tntp").write_text(NET)
    (tmp_path / "x_trips.tntp").write_text(TRIPS)
    survive(tmp_path / "x_trips.tntp", lambda _: netpivot.solve(netpivot.read(tmp_path / "x_net.tntp", origin=1)))


def test_plans_as_matrices(tmp_path):
    (tmp_path / "model.csv").write_text(MATRIX)
    network = netpivot.read(tmp_path / "model.csv")
    netpivot.write_solution(netpivot.solve(network), tmp_path / "x.csv", matrix=True)
    survive(tmp_path / "x.csv", lambda path: netpivot.verify(network, netpivot.read_solution(path, network)))


def test_products_and_tables_of_trips(tmp_path):
    products = commodities.read(tmp_path, nodes=commodities.NODES, products="product,weight\nwood,2\nsteel,1\n")
    for name in ("x.csv", "x.nodes.csv", "x.products.csv"):
        survive(tmp_path / name, lambda _: solve_file(tmp_path / "x.csv"))
    netpivot.write(products, tmp_path / "y.npz")
    survive(tmp_path / "y.npz", solve_file)
    netpivot.write_solution(netpivot.solve(products), tmp_path / "y.json")
    survive(tmp_path / "y.json", lambda path: netpivot.verify(products, netpivot.read_solution(path, products)))
    (tmp_path / "z.csv").write_text(commodities.PLAIN)
    (tmp_path / "z.trips.csv").write_text(commodities.OD)
    survive(tmp_path / "z.trips.csv", lambda _: solve_file(tmp_path / "z.csv"))
