"""A workbook is read as its user sees it."""

import re
import zipfile

import openpyxl
import pytest
from openpyxl.chart import BarChart, Reference

import netpivot

ROUTES = [["from", "to", "cost", "capacity"], ["P", "Q", 2, 3], ["P", "R", 7, None], ["Q", "R", 3, 9]]
NODES = [["node", "supply"], ["P", 5], ["R", -5]]
OLD = [["from", "to", "cost"], ["P", "R", 99]]


def make_book(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in (sheets | {"Routes": ROUTES, "nodes": NODES} | sheets).items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return book


def objective(book, tmp_path, *edits):
    """`edits` are pairs of a pattern and its replacement, for what openpyxl cannot write."""
    book.save(tmp_path / "plain.xlsx")
    with zipfile.ZipFile(tmp_path / "plain.xlsx") as plain, zipfile.ZipFile(tmp_path / "x.xlsx", "w") as edited:
        contents = {name: plain.read(name).decode() for name in plain.namelist()}
        for pattern, new in edits:
            assert any(re.search(pattern, content) for content in contents.values())
            contents = {name: re.sub(pattern, new, content) for name, content in contents.items()}
        for name, content in contents.items():
            edited.writestr(name, content)
    return netpivot.solve(netpivot.read(tmp_path / "x.xlsx")).objective


def test_titles_notes_and_chart_sheets(tmp_path):
    book = make_book(Notes=[["Read me"]], Routes=[["A title"], [], *ROUTES])
    chart = BarChart()
    chart.add_data(Reference(book["Routes"], 3, 4, 3, 6))
    book.create_chartsheet("Picture", 0).add_chart(chart)
    book.create_chartsheet("arcs", 0)
    assert objective(book, tmp_path) == 29


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
@pytest.mark.parametrize("title", ["Old", "arcs"])
def test_a_hidden_sheet_gives_way(title, state, tmp_path):
    book = make_book(**{title: OLD}, nodes=[["node", "supply"], ["P", 1], ["R", -1]], Supplies=NODES)
    book[title].sheet_state = book["nodes"].sheet_state = state
    book.active = book["Routes"]
    assert objective(book, tmp_path) == 29


def test_choices_and_hidden_parts_are_mentioned(tmp_path, caplog):
    book = make_book(Routes=ROUTES, Old=OLD)
    book["nodes"].sheet_state = "hidden"
    book["Routes"].row_dimensions[3].hidden = book["Routes"].column_dimensions["D"].hidden = True
    assert objective(book, tmp_path) == 29
    for words in ("'Routes' is read, not 'Old'", "'nodes' is hidden", "still counts: row 3, column 'capacity'"):
        assert words in caplog.text


@pytest.mark.parametrize(
    ("sheet", "cell", "value", "message"),
    [
        ("Routes", "A4", "=B2", "cell A4 of sheet 'Routes' holds a formula that was never calculated"),
        ("Routes", "D2", "=1+2", r"row 2, column 'capacity': '=1\+2' is not a number: cell D2"),
        ("Routes", "B2", "#N/A", "cell B2 of sheet 'Routes' holds an error"),
        ("Routes", "D3", "#DIV/0!", "cell D3 of sheet 'Routes' holds an error"),
        ("nodes", "A3", "#REF!", "cell A3 of sheet 'nodes' holds an error"),
        ("nodes", "B2", "=-B3", "cell B2 of sheet 'nodes' holds a formula"),
    ],
)
def test_a_cell_without_a_value_is_named(sheet, cell, value, message, tmp_path):
    book = make_book()
    book[sheet][cell] = value
    with pytest.raises(netpivot.InputError, match=message):
        objective(book, tmp_path)


def test_a_cell_without_a_value_may_stand_where_nothing_is_read(tmp_path):
    book = make_book(Routes=[*ROUTES, ["Total", None, "=SUM(C2:C4)"]], nodes=[*NODES, ["Total", "=SUM(B2:B3)"]])
    book["Routes"]["E1"], book["Routes"]["E2"] = "remark", "#N/A"
    assert objective(book, tmp_path) == 29


def test_calculated_formulas_count_by_their_values(tmp_path):
    book = make_book(Routes=[*ROUTES, ['=""'] * 4])
    book["Routes"]["D3"], book["Routes"]["A4"] = '=""', "=B2"
    empty, name = (
        (r'><f>""</f><v ?/?>(</v>)?', ' t="str"><f>""</f><v></v>'),
        (r"><f>B2</f><v ?/?>(</v>)?", ' t="str"><f>B2</f><v>Q</v>'),
    )
    assert objective(book, tmp_path, empty, name) == 29


def test_a_stored_zero_counts_only_if_it_was_calculated(tmp_path):
    book, zero = make_book(), (r"</f><v ?/?>(</v>)?", "</f><v>0</v>")
    book["Routes"]["D2"] = "=1-1"
    assert objective(book, tmp_path, zero, (' fullCalcOnLoad="1"', "")) == 35
    with pytest.raises(netpivot.InputError, match="never calculated"):
        objective(book, tmp_path, zero)


def test_a_merged_cell_counts_for_every_row_that_it_spans(tmp_path):
    book = make_book(Routes=[ROUTES[0], ["P", "R", 1, 2], [None, "Q", 2], ["Q", "R", 3, 9], ["P", "R", 7]])
    book["Routes"].merge_cells("A2:A3")
    book["Routes"].merge_cells("D2:D3")
    assert objective(book, tmp_path) == 2 * 1 + 2 * 5 + 7


def test_a_name_may_start_like_a_comment(tmp_path):
    assert objective(make_book(Routes=[ROUTES[0], ["P", "# 2", 2, 3], ROUTES[2], ["# 2", "R", 3]]), tmp_path) == 29
