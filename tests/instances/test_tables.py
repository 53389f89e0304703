import unicodedata

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest

import netpivot

ARCS = "from,to,cost,capacity\nZürich,007,1.5,1200\n007,NA,0.25,\nZürich,NA,4,\n"
NODES = "node,supply\nZürich,2000\nNA,-2000\n"
OBJECTIVE = 1200 * 1.75 + 800 * 4


def european(text):
    return text.replace(",", ";").replace(".", ",")


FORMS = {
    "clean": str.encode,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "windows-1252": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "decomposed accent": lambda text: text.replace("ü", unicodedata.normalize("NFD", "ü"), 1).encode(),
    "semicolons": lambda text: european(text).encode(),
    "semicolons and grouping": lambda text: ("sep=;\n" + european(text).replace("1200", "1.200")).encode(),
    "semicolons with points": lambda text: text.replace(",", ";").encode(),
    "quoted decimal commas": lambda text: text.replace("1.5", '"1,5"').replace("0.25", '"0,25"').encode(),
    "money": lambda text: text.replace("1.5", "$1.50").replace("2000\nNA,-2000", '"2,000"\nNA,"(2,000)"').encode(),
    "spaces": lambda text: text.replace(",", " ,\u00a0 ").encode(),
    "empty rows": lambda text: text.replace("\n", "\n\n,,,\n").encode(),
    "title": lambda text: ("Costs from plant to town; 2026,\n\n" + text).encode(),
    "short rows": lambda text: text.replace(",\n", "\n").encode(),
    "empty columns": lambda text: "".join(f",{line},,\n" for line in text.splitlines()).encode(),
    "other names": lambda text: text.replace("from,to,cost,capacity", "Source,TARGET,Weight,Capacity (t)").encode(),
    "demands": lambda text: (
        text.replace("supply", "Demand").replace(",2000", ",-x").replace("-2000", "2000").replace("x", "2000").encode()
    ),
}


def read(tmp_path, arcs=ARCS, nodes=NODES, **options):
    for name, content in (("a.csv", arcs), ("n.csv", nodes)):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return netpivot.read(tmp_path / "a.csv", tmp_path / "n.csv", **options)


def assert_right(network):
    assert netpivot.solve(network).objective == OBJECTIVE and sorted(network.node_names) == ["007", "NA", "Zürich"]


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_answer(form, tmp_path):
    assert_right(read(tmp_path, FORMS[form](ARCS), FORMS[form](NODES)))


COLUMNS = {
    "from": ["Zürich", "007", "Zürich"],
    "to": ["007", "NA", "NA"],
    "cost": [1.5, 0.25, 4.0],
    "capacity": [1200, None, None],
}
SUPPLIES = {"node": ["Zürich", "NA"], "supply": [2000, -2000]}


@pytest.mark.parametrize(
    "frame", [dict, pd.DataFrame, pl.DataFrame, lambda c: pd.DataFrame(c).convert_dtypes().set_index(next(iter(c)))]
)
def test_frames(frame):
    assert_right(netpivot.from_tables(frame(COLUMNS), frame(SUPPLIES)))


def test_parquet(tmp_path):
    pd.DataFrame(COLUMNS).to_parquet(tmp_path / "x_arcs.parquet")
    pl.DataFrame(SUPPLIES).write_parquet(tmp_path / "x_nodes.parquet")
    assert_right(netpivot.read(tmp_path / "x_arcs.parquet"))


def workbook(path, capacity=1200):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    for title, columns in (("Routes", COLUMNS | {"capacity": [capacity, None, None]}), ("Nodes", SUPPLIES)):
        sheet = book.create_sheet(title)
        for row in (["A title"], [], list(columns), *zip(*columns.values(), strict=True)):
            sheet.append(row)
    book.save(path)
    return path


def test_excel(tmp_path):
    assert_right(netpivot.read(workbook(tmp_path / "plan.xlsx")))
    with pytest.raises(netpivot.InputError, match=r"row 4, column 'capacity': '=600\*2' is not a number"):
        netpivot.read(workbook(tmp_path / "plan.xlsx", "=600*2"))


def test_numbers_as_names_match_across_a_frame_and_a_file(tmp_path):
    (tmp_path / "n.csv").write_text("node,supply\n1,3\n2,-3\n")
    assert (
        netpivot.solve(
            netpivot.from_tables({"from": [1.0], "to": np.array([2]), "cost": [2]}, tmp_path / "n.csv")
        ).objective
        == 6
    )


@pytest.mark.parametrize(
    ("arcs", "nodes", "message"),
    [
        (ARCS.replace("capacity", "capacty"), NODES, "a.csv: column 'capacty' is not known, but looks like 'capacity'"),
        (ARCS.replace("capacity", "daily capacity"), NODES, "'daily capacity' is not known"),
        (ARCS.replace("capacity", "weight"), NODES, "'cost' and 'weight' could each be the cost"),
        (ARCS.replace("from", "x"), NODES, "no column for the from"),
        (ARCS, NODES.replace("supply", "suply"), "n.csv: column 'suply'"),
        (ARCS.replace("0.25", "n/a"), NODES, "line 3, column 'cost': 'n/a' is not a number"),
        (ARCS.replace("0.25", ""), NODES, "line 3, column 'cost': the cell is empty"),
        (ARCS.replace("1200", "NaN"), NODES, "line 2, column 'capacity': 'NaN' is not a number"),
        (ARCS.replace("1200", "1_200"), NODES, "line 2, column 'capacity'"),
        (ARCS.replace("1200", "-1"), NODES, r"line 2: arc 0 \(Zürich -> 007\): capacity -1.0 is below"),
        (ARCS.replace("1.5", "1,5"), NODES, "line 2: the row has 5 cells"),
        (ARCS.replace("1.5", '"1,5"'), NODES, "decimal point, but '1,5' .* decimal comma"),
        (ARCS[:-2], NODES, "line 4: .*truncated"),
        ('from,to,cost\na,b,"1,234"\n', NODES, "line 2, column 'cost': '1,234' could be 1234 or 1.234"),
        ("from;to;cost\na;b;1.234\n", NODES, "could be 1.234 or 1234"),
        (ARCS, NODES + "NA,1\n", "line 4: node 'NA' is listed twice"),
        (ARCS, NODES + "Total,0\n", "line 4: .*row of totals"),
        ("", NODES, "no table"),
    ],
)
def test_faults_name_their_place_and_cause(arcs, nodes, message, tmp_path):
    with pytest.raises(netpivot.InputError, match=message):
        read(tmp_path, arcs, nodes)


def test_options_settle_what_is_in_doubt(tmp_path):
    assert_right(
        read(
            tmp_path,
            ARCS.replace("capacity", "capacty").replace("from", "x"),
            columns={"capacity": "capacty", "from": "X"},
        )
    )
    assert read(tmp_path, ARCS.replace("capacity", "capacty"), columns={"capacity": None}).capacity[0] == np.inf
    assert [read(tmp_path, "from;to;cost\na;b;1.234\n", decimal=mark).cost[0] for mark in ".,"] == [1.234, 1234]


def test_unused_columns_are_mentioned(tmp_path, caplog):
    read(tmp_path, ARCS.replace("capacity", "tonnage"))
    assert "columns not used: 'tonnage'" in caplog.text


def test_any_numeric_column_can_be_the_side_constraint(tmp_path):
    network = read(tmp_path, "from,to,cost,weight\nZürich,NA,1,5\nZürich,NA,3,1\n", side="Weight <= 6000")
    assert netpivot.solve(network).objective == pytest.approx(4000)
    with pytest.raises(netpivot.InputError, match="no column 'carbon'"):
        read(tmp_path, side="carbon<=1")


CALVIN = "SOURCE,dam,0,0,1,10,10\ndam,farm,0,-3,0.8,0,4\ndam,farm,1,-1,0.8,0,1e12\nfarm,SINK,0,0,1,-1e12,1.00E+12\n"


@pytest.mark.parametrize(
    "text",
    [
        CALVIN,
        CALVIN + ";",
        CALVIN.rstrip() + ";\n",
        european(CALVIN),
        "i,j,k,c,a,l,u\n" + CALVIN,
        "i,j,k,cost,amplitude,lower_bound,upper_bound\n" + CALVIN,
        "link,i,j,k,cost,amplitude,lower_bound,upper_bound\n" + "".join(f"x,{line}\n" for line in CALVIN.splitlines()),
    ],
)
def test_calvin_in_every_header_style(text, tmp_path):
    (tmp_path / "links.csv").write_text(text)
    solution = netpivot.solve(netpivot.read(tmp_path / "links.csv"))
    table = solution.arc_table()
    assert solution.objective == pytest.approx(-16) and table["flow"] == pytest.approx([10, 4, 4, 8])
    assert (table["j"].tolist(), table["k"].tolist()) == (["dam", "farm", "farm", "SINK"], [0, 0, 1, 0])
    assert table["cost"] == pytest.approx([0, -3, -1, 0])


def test_a_faulty_first_link_is_not_taken_for_a_title(tmp_path):
    (tmp_path / "links.csv").write_text(CALVIN.replace("0,0,1,10", "0,n/a,1,10"))
    with pytest.raises(netpivot.InputError, match="line 1, column 'cost'"):
        netpivot.read(tmp_path / "links.csv")


SNDLIB = """?SNDlib native format; type: network; version: 1.0
NODES (
  Köln ( 6.9 50.9 ) # a comment
  Bonn ( 7.1 50.7 ) BORDERNODE
)
LINKS (
  L1 ( Köln Bonn ) 2.00 0.00 0.00 9.00 ( 10.00 40.00 40.00 120.00 )
)
DEMANDS (
  D1 ( Köln Bonn ) 1 5.00 UNLIMITED
  D2 ( Bonn Köln ) 1 7.00 UNLIMITED
)
ADMISSIBLE_PATHS (
  D1 (
    P_0 ( L1 )
  )
)
"""


@pytest.mark.parametrize("form", ["clean", "bom", "utf-16 with tabs", "windows-1252", "old mac"])
def test_sndlib(form, tmp_path):
    (tmp_path / "net.txt").write_bytes(FORMS[form](SNDLIB))
    problem = netpivot.read_design(tmp_path / "net.txt")
    design = netpivot.synthesize(problem)
    assert (design.cost, design.capacity[0], problem.coordinates["Köln"]) == (15, 7, (6.9, 50.9))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SNDLIB.replace("D2 ( Bonn", "D2 ( Bon"), "line 11: node 'Bon'"),
        (SNDLIB.replace("7.00", "-7"), "line 11: .*amount"),
        (SNDLIB.partition("  D2")[0], "truncated"),
        (SNDLIB.replace(" 120.00", ""), "line 7: an entry of LINKS"),
    ],
)
def test_sndlib_faults(text, message, tmp_path):
    (tmp_path / "net.txt").write_text(text, encoding="utf-8")
    with pytest.raises(netpivot.InputError, match=message):
        netpivot.read_design(tmp_path / "net.txt")


def test_links_and_requirements_in_one_table():
    table = {"a": ["x", "y", "x"], "b": ["y", "z", "z"], "cost": [1, 2, None], "requirement": [None, None, 5]}
    assert netpivot.synthesize(netpivot.read_design(table)).cost == 15


def test_a_first_link_is_not_taken_for_a_header(tmp_path):
    (tmp_path / "links.csv").write_text(CALVIN.replace("dam", "a"))
    assert netpivot.solve(netpivot.read(tmp_path / "links.csv")).objective == pytest.approx(-16)


def test_names_that_look_alike_are_mentioned(tmp_path, caplog):
    read(tmp_path, ARCS.replace("007,NA", "007,na"))
    netpivot.read_design({"a": ["x", "Y."], "b": ["y", "x"], "cost": [1, 2], "amount": [1, None]})
    assert "'NA' and 'na' are different nodes" in caplog.text and "'y' and 'Y.' are different nodes" in caplog.text
