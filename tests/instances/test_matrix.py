import io

import pandas as pd
import pytest

import netpivot
from tests.commands import netpivot_command

MATRIX = ",Arden,Brook,Cliff,supply\nKiln,4,9,6,30\nMill,7,3,8,45\ndemand,20,25,30,\n"


def read(tmp_path, text=MATRIX, **options):
    (tmp_path / "x.csv").write_text(text, encoding="utf-8")
    return netpivot.read(tmp_path / "x.csv", **options)


@pytest.mark.parametrize(
    ("text", "objective"),
    [
        (MATRIX, 375),
        ("Costs for June\n\nFrom \\ To" + MATRIX.replace("supply", "Supply (t)").replace("30,\n", "30,75\n"), 375),
        ("from" + MATRIX.replace("supply", "Capacity").replace("45", "99").replace("demand", "Total demand"), 375),
        (MATRIX.replace(",", ";").replace(";4;", ";4,5;"), 385),
        (MATRIX.replace("Kiln,4", "Kiln,"), 395),
        (MATRIX.replace("Kiln,4", "Kiln,-"), 395),
        (MATRIX.replace("Kiln,4", "Kiln, \u2014 "), 395),
        (MATRIX.replace("Kiln,4", "Kiln,inf"), 395),
        (MATRIX.replace("Kiln,4", "Kiln,0"), 295),
        (MATRIX + "Total,11,12,14,75\n", 375),
        (MATRIX.replace("supply\n", "supply\n,$,$,$,t\n"), 375),
        (",supply,Arden,Brook,Cliff\ndemand,,20,25,30\nKiln,30,4,9,6\nMill,45,7,3,8\n", 375),
        ("supply,Cliff,Brook,Arden,plant\n30,6,9,4,Kiln\n45,8,3,7,Mill\n,30,25,20,demand\n", 375),
        (MATRIX.replace("supply\n", "supply,Remarks\n").replace("45", "45,checked"), 375),
        (",Kiln,Mill,demand\nArden,4,7,20\nBrook,9,3,25\nCliff,6,8,30\nsupply,30,45,\n", 375),
        (",A,B,C,D,E,supply\nX,-,1,2,3,4,4\nY,5,-,-,-,-,1\ndemand,1,1,1,1,1,\n", 15),
        (",1,2,supply\n1,9,1,5\n2,1,-,0\ndemand,5,0,\n", 45),  # and not 10, by way of place 2
    ],
)
def test_matrices_solve_and_their_plans_read_back(text, objective, tmp_path):
    solution = netpivot.solve(network := read(tmp_path, text))
    assert solution.objective == objective
    for name, matrix in (("plan.csv", True), ("plan.xlsx", True), ("list.csv", False)):
        netpivot.write_solution(solution, tmp_path / name, matrix=matrix)
        assert netpivot.verify(network, netpivot.read_solution(tmp_path / name, network)).ok


def test_frames_and_workbooks(tmp_path):
    frame = pd.read_csv(io.StringIO(MATRIX.replace("Kiln,4", "Kiln,")), index_col=0)
    frame.to_excel(tmp_path / "x.xlsx", startrow=2, startcol=1)
    for source in (frame, frame.reset_index(), frame.rename_axis("plant").reset_index(), tmp_path / "x.xlsx"):
        assert netpivot.solve(netpivot.from_tables(source)).objective == 395


def test_the_plan_has_the_shape_of_the_costs(tmp_path):
    read(tmp_path, "plant" + MATRIX.replace(",9,", ",-,"))
    run = netpivot_command("solve", tmp_path / "x.csv", "--matrix", "--out", tmp_path / "plan.csv")
    plan = "plant,Arden,Brook,Cliff,supply\nKiln,20,,10,30\nMill,0,25,20,45\ndemand,20,25,30,\n"
    assert (tmp_path / "plan.csv").read_text() == plan and "plant   Arden  Brook  Cliff  supply" in run.stdout
    assert "both sends and receives" in netpivot_command("solve", "netgen-8:8a", "--matrix").stderr


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MATRIX.replace(",9,", ",nine,"), "line 2, column 'Brook': 'nine' is not a number"),
        (MATRIX.replace(",9,", ",-inf,"), "line 2, column 'Brook': .*cost is -inf"),
        (MATRIX.replace(",45", ","), "line 3, column 'supply': the cell is empty"),
        (MATRIX.replace(",25,", ",-25,"), "line 4, column 'Brook': .*written as positive"),
        (MATRIX.replace("Mill", "Kiln"), "two rows are named 'Kiln'"),
        (MATRIX.replace("Brook", "#REF!"), "a cell without a value"),
        (MATRIX.partition("demand")[0], "needs one column 'supply' and one row 'demand', but has the column 'supply'"),
        (MATRIX.replace("supply", "output"), "but has the row 'demand'"),
    ],
)
def test_faults(text, message, tmp_path):
    with pytest.raises(netpivot.InputError, match=message):
        read(tmp_path, text)
