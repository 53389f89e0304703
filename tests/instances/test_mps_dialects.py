"""MPS files as other programs write them, and failures told in the file's own terms."""

import shutil
import subprocess

import numpy as np
import pytest

import netpivot
from netpivot.instances.facts import origin

BLEND = (
    "NAME\nROWS\n N cost\n E need\n{rows}COLUMNS\n x cost 2 need 1\n{entries} y cost 5 need 1\nRHS\n rhs need 10\n{rhs}"
)
BLEND += "BOUNDS\n UP b x 4\n{bounds}ENDATA\n"


@pytest.fixture
def read(tmp_path):
    def read_text(text):
        (tmp_path / "x.mps").write_text(text)
        return netpivot.read(tmp_path / "x.mps")

    return read_text


def blend(rows="", entries="", rhs="", bounds=""):
    return BLEND.format(rows=rows, entries=entries, rhs=rhs, bounds=bounds)


@pytest.mark.parametrize(
    ("bound", "value"), [(" UP b spare 3", 0), (" FX b spare 3", 3), (" FR b spare", 0), (" PL b 7", 0)]
)
def test_a_column_that_stands_only_under_bounds(bound, value, read):
    solution = netpivot.solve(read(blend(bounds=bound + "\n")))
    assert solution.objective == 38 and solution.arc_table()["value"].tolist() == [4, 6, value]


def test_lazy_rows_count_but_cuts_and_empty_sections_do_not(read):
    rows = {"entries": " x most 1\n", "rhs": " rhs most 3\n"}
    assert netpivot.solve(read(blend("LAZYCONS\n L most\n", **rows))).objective == 41
    assert netpivot.solve(read(blend("USERCUTS\n L most\n", **rows))).objective == 38
    assert netpivot.solve(read(blend(bounds="SOS\nQUADOBJ\n"))).objective == 38
    with pytest.raises(netpivot.InputError, match="it has a SOS section"):
        read(blend(bounds="SOS\n S1 SOS s1 1\n"))


def test_the_sign_of_the_constant_is_the_writers(read):
    marks = "".join(f"* {mark}: x\n" for mark in ("Problem", "Class", "Rows", "Columns", "Non-zeros", "Format"))
    text = blend(rhs=" rhs cost 100\n")
    assert [netpivot.solve(read(own)).objective for own in (marks + text, text, "* Problem: x\n" + text)] == [
        138,
        -62,
        -62,
    ]


@pytest.mark.skipif(not shutil.which("glpsol"), reason="GLPK is not installed")
@pytest.mark.parametrize("layout", ["--wmps", "--wfreemps"])
def test_glpk_and_we_agree_on_the_constant_in_its_file(layout, tmp_path):
    (tmp_path / "given.mps").write_text(blend(rhs=" rhs cost 100\n"))
    run = subprocess.run(
        ["glpsol", "--freemps", "given.mps", layout, "x.mps", "-o", "out"], cwd=tmp_path, capture_output=True
    )
    assert run.returncode == 0 and "= 138 " in (tmp_path / "out").read_text()
    assert netpivot.solve(netpivot.read(tmp_path / "x.mps")).objective == 138


@pytest.mark.parametrize("arcs", [6000, 40_000])
def test_two_dense_rows_do_not_hide_thousands_of_nodes(arcs, tmp_path):
    rng, nodes = np.random.default_rng(0), 2000
    tail = np.r_[np.arange(nodes), rng.integers(0, nodes, arcs - nodes)]
    head, side = (tail + rng.integers(1, nodes, arcs)) % nodes, rng.uniform(1, 2, (2, arcs))
    lines = ["NAME", "ROWS", " N cost", " E one", " E two", *(f" L n{node}" for node in range(nodes)), "COLUMNS"]
    for arc, gain in enumerate(rng.uniform(0.5, 1.5, arcs)):
        lines += [f" a{arc} one {side[0, arc]} two {side[1, arc]}", f" a{arc} n{tail[arc]} 1 n{head[arc]} {-gain}"]
    lines += ["RHS", " r one 5 two 5", "RANGES", *(f" r n{node} 3" for node in range(nodes)), "ENDATA"]
    (tmp_path / "x.mps").write_text("\n".join(lines))
    assert netpivot.read(tmp_path / "x.mps").side.names == ("one", "two")


def shipping(plant, town, most=" UP b ship 3", rows="", entries="", rhs=""):
    """Each row is a sense and its factor. The plant has 10, and the town needs 5."""
    return (
        f"NAME\nROWS\n N obj\n {plant[0]} plant\n {town[0]} town\n{rows}COLUMNS\n ship obj 1 plant {plant[1]}\n"
        f" ship town {town[1]}\n{entries}RHS\n r plant {10 * plant[1]} town {5 * town[1]}\n{rhs}"
        f"BOUNDS\n{most}\nENDATA\n"
    )


@pytest.mark.parametrize("plant", [("L", 1), ("G", -1), ("L", 7)])
@pytest.mark.parametrize(("town", "words"), [(("G", 1), "(>= 5) is short by 2"), (("L", -4), "(<= -20) is over by 8")])
@pytest.mark.parametrize("more", ["", " spare plant 1 town 1\n"])
def test_an_infeasible_file_is_explained_in_its_own_terms(plant, town, words, more, read):
    """With a second column, which is fixed at 0, the rows become nodes and not bounds."""
    network = read(shipping(plant, town, " UP b ship 3" + "\n FX b spare 0" * bool(more), entries=more))
    explanation, message = netpivot.explain(network), netpivot.solve(network).message
    assert f"row town {words}" in str(explanation) and "column ship (<= 3)" in str(explanation)
    assert explanation.imbalances == {"town": pytest.approx(2 * town[1])}
    assert (0, "capacity", 3) in [(arc.arc, arc.limit, arc.bound) for arc in explanation.bottlenecks]
    assert "row town" in message and "column ship (<= 3)" in message and "node" not in str(explanation) + message


def test_a_bound_that_is_a_row_is_named_as_that_row(read):
    entries = " ship lane 2\n spare plant 1 town -1\n"
    network = read(shipping(("L", 1), ("G", 1), "", " L lane\n", entries, " r lane 6\n"))
    assert origin(network).model.counts()["bound"] == 1
    assert "row lane (<= 6) on column ship" in str(netpivot.explain(network))


def test_conflicting_rows_and_rays_are_told_by_name(read):
    rows = "NAME\nROWS\n N obj\n L a\n L b\n G c\nCOLUMNS\n x a 1 b 1\n x c 1\n y a 1 b -1\n y c 3\n"
    text = str(netpivot.explain(read(rows + "RHS\n r a 4 c 20\nENDATA\n")))
    assert "row a (<= 4)" in text and "row c (>= 20)" in text and "node" not in text
    ray = "NAME\nROWS\n N obj\n E r\nCOLUMNS\n x obj -1 r 2\n y r 1\nBOUNDS\n FR b y\nENDATA\n"
    assert netpivot.solve(read(ray)).message.endswith("by raising column x and lowering column y")
