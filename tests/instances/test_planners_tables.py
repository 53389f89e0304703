"""Tables as planners lay them out: nodes on several sheets, node limits, further columns, and plans beside costs."""

import openpyxl
import pytest

import netpivot
from netpivot.instances.tables import text

LANES = [("From", "To", "Cost"), ("Kiln", "Yard", 1), ("Yard", "Arden", 2), ("Kiln", "Arden", 9)]
PLANTS, CUSTOMERS = [("Name", "Supply"), ("Kiln", 10)], [("Name", "Demand"), ("Arden", 10)]
COSTS = [["Plant", "Elm", "Fir", "Capacity"], ["Oak", 4, 6, 30], ["Ash", 7, 3, 40], ["Requirement", 25, 35]]
PLAN = [["Plant", "Elm", "Fir"], ["Oak", 0, 0], ["Ash", 0, 0]]


@pytest.fixture
def read_book(tmp_path):
    def read(**sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "x.xlsx")
        return netpivot.read(tmp_path / "x.xlsx")

    return read


@pytest.fixture
def read_text(tmp_path):
    def read(arcs, nodes=None, **options):
        (tmp_path / "x.csv").write_text(arcs)
        (tmp_path / "n.csv").write_text(nodes or "")
        return netpivot.read(tmp_path / "x.csv", nodes and tmp_path / "n.csv", **options)

    return read


def optimum(network):
    return netpivot.solve(network).objective


def as_csv(rows):
    return "".join(",".join("" if cell is None else str(cell) for cell in row) + "\n" for row in rows)


@pytest.mark.parametrize(
    ("sheets", "objective"),
    [
        ({"Plants": PLANTS, "Customers": CUSTOMERS}, 30),
        ({"nodes": PLANTS, "Customers": CUSTOMERS}, 30),
        ({"Plants": [("Plant", "Capacity"), ("Kiln", 50)], "Customers": [("Customer", "Demand"), ("Arden", 10)]}, 30),
        ({"Plants": PLANTS, "Depots": [("Depot", "Capacity"), ("Yard", 4)], "Customers": CUSTOMERS}, 66),
        ({"Plants": [("Name", "Supply"), ("Kiln", 12)], "Customers": [*CUSTOMERS, ("Kiln", 2)]}, 30),
    ],
)
def test_nodes_may_be_spread_over_sheets(sheets, objective, read_book, caplog):
    assert optimum(read_book(Lanes=LANES, **sheets)) == objective and "not read" not in caplog.text


def test_a_node_that_has_a_supply_on_two_sheets_is_refused(read_book):
    with pytest.raises(netpivot.InputError, match="'Kiln' has a supply on both sheet 'Plants' and sheet 'Old'"):
        read_book(Lanes=LANES, Plants=PLANTS, Old=PLANTS, Customers=CUSTOMERS)


def test_every_sheet_with_data_that_is_passed_over_is_named(read_book, caplog):
    others = {
        "Old": PLANTS,
        "More": LANES,
        "Tolls": [("Road", "Toll"), ("A1", 3)],
        "Notes": [("Read", "me"), ("a", "b")],
    }
    assert optimum(read_book(arcs=LANES, nodes=[*PLANTS, ("Arden", -10)], **others)) == 30
    assert "not read: 'Old', 'More', 'Tolls'\n" in caplog.text


@pytest.mark.parametrize(
    ("nodes", "objective"),
    [
        ("Kiln,10,,,\nYard,,,,4\nArden,,,10,", 66),
        ("Kiln,10,,,\nYard,,,1,4\nArden,,,9,", 64),  # what stays counts as well as what passes on
        ("Kiln,0,99,,10\nArden,,,10,", 30),
        ("Kiln,0,99,,9\nArden,,,10,", None),
        ("Kiln,10,,,\nYard,,,,0\nArden,,,10,10", 90),
    ],
)
def test_a_nodes_capacity_limits_what_passes_through_it(nodes, objective, read_text):
    solution = netpivot.solve(read_text(as_csv(LANES), f"node,supply,supply_max,demand,capacity\n{nodes}\n"))
    assert solution.status == "infeasible" if objective is None else solution.objective == objective
    assert solution.network.num_arcs == 3


def test_a_nodes_capacity_counts_what_arrives_and_joins_other_side_constraints(read_text):
    arcs = "from,to,cost,gain,noise\nKiln,Yard,1,0.5,0\nYard,Arden,2,1,1\nKiln,Arden,9,1,0\n"
    nodes = "node,supply,supply_max,capacity\nKiln,0,99,\nYard,,,4\nArden,-10,,\n"
    solution = netpivot.solve(read_text(arcs, nodes, side="noise<=5"))
    assert solution.flow.tolist() == [8, 4, 6] and solution.side_table()["constraint"].tolist() == [
        "noise",
        "Yard capacity",
    ]
    with pytest.raises(netpivot.InputError, match=r"arc 0 .* may carry flow backwards"):
        read_text(arcs.replace("gain", "lower").replace("0.5", "-1"), nodes)


@pytest.mark.parametrize("name", ["UpperBound", "upperbound", "MaxFlow", "UPPER BOUND"])
def test_words_that_run_together(name, read_text):
    arcs = f"FromNode,toNode,UnitCost,{name}\nA,B,1,4\nA,B,3,9\n"
    assert optimum(read_text(arcs, "NodeID,Supply\nA,10\nB,-10\n")) == 22


@pytest.mark.parametrize("in_bulk", [False, True])
@pytest.mark.parametrize(
    ("of_arcs", "name", "idle", "telling"),
    [
        (True, "Fixed fee", 0, 500), (True, "OpeningCost ($)", "", 500), (True, "binary", "no", "yes"),
        (True, "Loss", 0, "5%"), (True, "max_tons", "", 4), (True, "handling_cost", 0, 2),
        (True, "two-way", "FALSE", "TRUE"), (True, "Open", "yes", "no"),
        (False, "Building cost", 0, 500), (False, "Production cost", 0, 2), (False, "Stock", "", 7),
    ],
)  # fmt: skip
def test_a_column_that_would_change_the_answer_is_refused(
    of_arcs, name, idle, telling, in_bulk, read_text, monkeypatch
):
    def read(last, **options):
        tables = [LANES, [*PLANTS, ("Arden", -10)]]
        header, *rows = tables[not of_arcs]
        tables[not of_arcs] = [(*header, name), *((*row, idle) for row in rows[:-1]), (*rows[-1], last)]
        return read_text(*map(as_csv, tables), **options)

    monkeypatch.setattr(text, "BULK_BYTES", 0 if in_bulk else 1 << 30)
    with pytest.raises(netpivot.InputError, match=r"line \d, column .* would change the answer.*--column ignore="):
        read(telling)
    assert optimum(read(idle)) == optimum(read(telling, columns={"ignore": name})) == 30


@pytest.mark.parametrize(
    "rows",
    [
        [*COSTS, [], ["Plan"], *PLAN],
        [*COSTS, *PLAN],
        [*COSTS, [], ["Total cost", 205]],
        [*COSTS, [], [], ["Plant", "Elm", "Fir", "Capacity"], ["Oak", 25, 0, 30], ["Ash", 0, 35, 40], COSTS[-1]],
        [[*row, *[None] * (5 - len(row)), *beside] for row, beside in zip(COSTS, [*PLAN, []], strict=True)],
    ],
)
def test_another_block_beside_a_cost_matrix_is_named_and_left(rows, read_book, read_text, caplog):
    assert optimum(read_book(Model=rows)) == optimum(read_text(as_csv(rows))) == 205
    assert caplog.text.count("the rest is not read") == 2


def test_sources_may_follow_the_demands_and_an_empty_row(read_book):
    assert optimum(read_book(Model=[COSTS[0], COSTS[1], COSTS[3], [], COSTS[2]])) == 205


def test_a_plan_above_the_costs_is_not_taken_for_them(read_book):
    with pytest.raises(netpivot.InputError, match="looks like a plan"):
        read_book(Model=[COSTS[0], ["Oak", 0, 0, 30], ["Ash", 0, 0, 40], COSTS[3], [], *COSTS])


def test_a_cost_matrix_with_the_names_last(read_book, read_text):
    rows = [("supply", "Cliff", "Brook", None), (30, 6, 9, "Kiln"), (25, 8, 3, "Mill"), (None, 30, 25, "demand")]
    assert optimum(read_text(as_csv(rows))) == optimum(read_book(Model=rows)) == 255


@pytest.mark.parametrize(
    ("arcs", "nodes", "expected"),
    [
        ("from,to,cost,capacity\na,b,2,1e30\n", "node;supply\na;1,250\nb;-1,250\n", 2.5),
        ("from,to,cost,capacity\na,b,2.5,1e30\n", "node;supply\na;1,250\nb;-1,250\n", 3.125),
        ("from,to,cost,capacity\na,b,2,nan(e)\n", "node,supply\na,1\nb,-1\n", "'nan.e.' is not a number"),
        ('from,to,remark,more,cost\na,b, "x,y",3\n', "node,supply\na,1\nb,-1\n", "column 'cost': the cell is empty"),
    ],
)
@pytest.mark.parametrize("in_bulk", [False, True])
def test_the_size_of_a_file_changes_nothing(arcs, nodes, expected, in_bulk, read_text, monkeypatch):
    monkeypatch.setattr(text, "BULK_BYTES", 0 if in_bulk else 1 << 30)
    if isinstance(expected, str):
        with pytest.raises(netpivot.InputError, match=expected):
            read_text(arcs, nodes)
    else:
        assert optimum(read_text(arcs, nodes)) == expected
