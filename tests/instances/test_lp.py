"""The LP format. Files that PuLP, Pyomo and HiGHS write for seeded programs are in tests/front/test_programs.py."""

import gzip

import pulp
import pytest

import netpivot

TEXT = """\\ Two mills and a town
Minimize
 cost: 2 north + 3.5 south
   + 1e1 bought + 4
Subject To
 town: north + south + bought >= 10
 mix: north - 2 south <= 0
Bounds
 0 <= north <= 5
 south <= 4.5
Generals
 south
End
"""
OPTIMUM = 38.0


@pytest.fixture
def read(tmp_path):
    def read(text, name="model.lp", **options):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return netpivot.read(tmp_path / name, **options)

    return read


def test_the_results_have_the_files_names(read):
    solution = netpivot.solve(read(TEXT))
    table = solution.arc_table()
    assert solution.objective == OPTIMUM and dict(zip(table["column"], table["value"], strict=True)) == {
        "north": 5, "south": 4, "bought": 1, "(constant)": 1,
    }  # fmt: skip
    assert netpivot.solve(read(TEXT, relax=True)).objective == pytest.approx(34.75)


def test_it_is_known_by_its_content_and_may_be_packed(read):
    for network in (
        read(TEXT, "model.txt"),
        read(gzip.compress(TEXT.encode()), "model.lp.gz"),
        read(TEXT.encode("utf-16")),
    ):
        assert netpivot.solve(network).objective == OPTIMUM


@pytest.mark.parametrize(
    ("old", "new"),
    [("Minimize", "MIN"), ("Subject To", "s.t."), ("Subject To", "such  that"), (" cost:", ""), (" town:", ""),
     ("2 north", "2north"), ("2 north", "north + north"), ("- 2 south", "+ -2 south"), (">= 10", "=> +10"),
     ("<= 0\n", "< 0\n"), ("north + south + bought >= 10", "10 <= north + south + bought"),
     ("north + south + bought >= 10", "-1e3 <= -north - south - bought <= -10"), (">= 10", "- 3 >= 7"),
     (">= 10", "\n >=\n 10 \\ tons"), ("0 <= north <= 5", "-inf <= north <= 5"), (" south <= 4.5", " 4.5 >= south"),
     ("0 <= north <= 5", "north free\n north <= 5"), ("Generals", "Binaries\nsemi\ngen"), ("\n", "\r\n"),
     ("Bounds", " idle: >= -1\n open: north <= 1e30\nBounds"), ("bought", "bought(2,a)_#"), ("bought", "e1"),
     ("Bounds", "User Cuts\n cut: north <= 0\nBounds"), (" mix:", "Lazy Constraints\n mix:"), ("bought", "Köln")],
)  # fmt: skip
def test_other_spellings_mean_the_same(old, new, read):
    assert old in TEXT and netpivot.solve(read(TEXT.replace(old, new))).objective == pytest.approx(OPTIMUM)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("End\n", "", "line 12: the file ends without End"),
        ("Minimize", "Minimse", "line 2: expected Minimize or Maximize"),
        ("3.5 south", "3,5 south", "line 3: .*','"),
        ("3.5 south", "3.5.1 south", "line 3: "),
        ("+ 3.5", "3.5", "line 3: "),
        (">= 10", ">= ten", "line 6: expected a number"),
        (">= 10", "10", "line 6: expected"),
        (">= 10", ">= 10 + north", "line 6: .*on the left"),
        ("2 south", "2 * south", "line 7: '\\*' makes a product"),
        ("+ 4", "+ [ north ^ 2 ] / 2", "line 4: .*quadratic"),
        ("mix: north", "mix: south = 1 -> north", "line 7: .*indicator"),
        ("mix:", "town:", "line 7: .*named 'town' already"),
        ("<= 4.5", "<= -1", "line 10: column 'south' has no value from 0 to -1"),
        ("1e1", "1e999", "line 4: .*too large"),
        ("1e1", "nan", "line 4: 'nan'"),
        (" south\nEnd", " South\nEnd", "line 12: .*did you mean 'south'"),
        ("End", "SOS\n s: S1:: north:1 south:2\nEnd", "line 14: .*special ordered sets"),
        ("End", "End\nMinimize", "line 14: .*after End"),
        ("Minimize\n cost:", "min:", "line 2: .*lp_solve"),
        ("Bounds", "Bonds", "line [89]: "),
        ("Generals", "Generls", "line 1[12]: "),
        (TEXT, "", "empty"),
    ],
)
def test_a_malformed_file_gets_its_line_and_the_cause(old, new, message, read):
    with pytest.raises(netpivot.InputError, match=rf"model\.lp.*{message}"):
        read(TEXT.replace(old, new))


def test_no_truncated_file_is_read(read):
    for length in range(len(TEXT) - 1):
        with pytest.raises(netpivot.InputError):
            read(TEXT[:length])


@pytest.mark.parametrize("name", ["end", "bin", "gen", "st", "bounds", "free", "max", "general", "integer", "semi"])
def test_pulps_columns_may_be_named_like_headings(name, tmp_path):
    problem = pulp.LpProblem("names", pulp.LpMaximize)
    x, y = problem.add_variable(name, None, 9, pulp.LpInteger), problem.add_variable("y", 0, 1.5, pulp.LpInteger)
    problem += x + 3 * y
    problem += 2 * x + y <= 8, name
    problem.writeLP(str(tmp_path / "model.lp"))
    assert netpivot.solve(netpivot.read(tmp_path / "model.lp")).objective == 6
