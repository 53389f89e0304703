import unicodedata

import numpy as np
import pandas as pd
import polars as pl
import pytest

import netpivot
from netpivot.instances.formats.change_table import read_changes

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
    "comments": lambda text: (
        "# from the survey\n" + text.replace("\n", "\n# checked, and so, with care, were, all\n#,,,\n", 1)
    ).encode(),
    "units": lambda text: (
        text.replace("capacity\n", "capacity\n,,$/t,t\n").replace("supply\n", "supply\ncity,[t]\n").encode()
    ),
    "totals": lambda text: (text + ("Total,,5.75,1200\n" if "cost" in text else "TOTAL:,0\n")).encode(),
    "bare totals": lambda text: (text + (",,5.75,\n" if "cost" in text else ",0\n")).encode(),
    "pandas index": lambda text: text.replace("node,", ",").encode(),
    "pandas twice": lambda text: text.replace("node,", "Unnamed: 0,").encode(),
    "closing minus": lambda text: text.replace("-2000", "2000-").encode(),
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
        (ARCS, NODES + "Total,70\n", "line 4: .*row of totals, but does not add up"),
        (ARCS.replace("007,NA", "#REF!,NA"), NODES, "line 3, column 'from': #REF! is a spreadsheet's error"),
        (ARCS.replace("1.5,1200", "four,"), NODES, "line 2, column 'cost': 'four' is not a number"),
        (ARCS.replace("007", "# 7").replace("0.25,", "n/a"), NODES, "line 3: '# 7' is a name in other rows"),
        ("from,to,cost,gain\n,,$,%\na,b,1,95\n", NODES, "line 3, .*write 95% or 0.95"),
        (ARCS, ",supply\n0,2000\n1,-2000\n", "no column for the node"),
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


@pytest.mark.parametrize("name", ["# 2", "#2", ";2", "Total"])
def test_a_row_with_numbers_is_never_a_comment(name, tmp_path):
    arcs = f"from,to,cost,capacity\nP,{name},2,3\nP,R,7\n{name},R,3\n"
    assert netpivot.solve(read(tmp_path, arcs, f"node,supply\nP,5\nR,-5\n{name},0\n")).objective == 29


def test_whatever_is_skipped_and_might_be_data_is_mentioned(tmp_path, caplog):
    read(tmp_path, "x,y,3\n" + ARCS.replace("y\n", "y\n,,$,t\n# a,b\n") + "Total,,9,9\n")
    for words in (
        "line 1 looks like data",
        "line 3 is taken for a row of units",
        "line 4 is taken for a comment",
        "line 8 is taken for a row of totals",
    ):
        assert words in caplog.text


WORKS = {"from": ["Kiln", "Kiln", "Mill", "Mill"], "to": ["Arden", "Brook"] * 2, "cost": [4, 9, 7, 3]}
DEMANDS = pd.DataFrame({"demand": [-10, -20, 15, 15]}, index=["Kiln", "Mill", "Arden", "Brook"])


@pytest.mark.parametrize("kept", ["frame", "csv", "parquet", "excel"])
def test_an_index_holds_the_names(kept, tmp_path):
    def keep(frame, name):
        path = tmp_path / f"{name}.{kept.replace('excel', 'xlsx')}"
        return frame if kept == "frame" else getattr(frame, f"to_{kept}")(path) or path

    arcs = pd.DataFrame(WORKS)
    for index, table in enumerate((arcs, arcs[::-1], arcs.set_index(["from", "to"]).rename_axis([None, None]))):
        network = netpivot.from_tables(keep(table, f"arcs{index}"), keep(DEMANDS, "n"))
        assert netpivot.solve(network).objective == 120


def test_a_series_or_plain_row_numbers_can_name_nodes():
    assert netpivot.solve(netpivot.from_tables(WORKS, DEMANDS["demand"])).objective == 120
    supplies = pd.DataFrame({"supply": [3, -3]})
    assert netpivot.solve(netpivot.from_tables({"from": [0], "to": [1], "cost": [2]}, supplies)).objective == 6
    for arcs, nodes in (({"from": [1], "to": [2]}, supplies), ({"from": [0], "to": [1]}, supplies.assign(city=[1, 0]))):
        with pytest.raises(netpivot.InputError, match="no column for the node"):
            netpivot.from_tables(arcs | {"cost": [2]}, nodes)


def test_scenario_tables_as_spreadsheets_and_pandas_write_them(caplog):
    network = netpivot.from_tables(WORKS, DEMANDS)
    rows = {"scenario": ["dear", "Dear", "idle", "Total"], "arc": ["1.0", "2.0", "", "3"], "cost": [5, 6, None, 11]}
    assert list(read_changes(network, rows)) == ["dear", "Dear", "idle"]
    assert "different scenarios" in caplog.text and "row 2 gives no new value" in caplog.text
    assert read_changes(network, rows | {"cost": [5, 6, None, 1]})["Total"]["cost"][0].tolist() == [3]


@pytest.mark.parametrize("none", ["", "-1", "-1.0", "\u22121", "(1)", "-", "None", "n/a"])
def test_ways_to_say_that_an_arc_is_in_no_set(none):
    assert netpivot.from_tables(WORKS | {"set": [none, "3", "3.0", none]}).equal_set.tolist() == [-1, 3, 3, -1]
