"""Scenarios of one base network, and the report that compares them with it."""

import html
import json
import re

import numpy as np
import pytest

import netpivot
from tests.commands import EXAMPLES, journal, netpivot_command, result_rows
from tests.commodity_oracle import town

TOWN = netpivot.Network(
    [0, 0, 1], [1, 2, 2], [1, 5, 1], [0, 0, -4], [3, 9, 9], supply_max=[9, 0, -4], node_names=["well", "<pump>", "town"]
)
CHANGES = {"narrow": {"capacity": [1, 9, 9]}, "thirsty": {"supply": [0, 0, -6]}, "dry": {"capacity": 1}, "same": {}}


def test_scenarios_start_warm_and_agree_with_cold_solves(client):
    base, rng = netpivot.generate("netgen-8:10a"), np.random.default_rng(0)
    changes = {
        f"case {index}": {
            field: getattr(base, field) + rng.integers(0, 50, base.num_arcs) * (rng.random(base.num_arcs) < 0.01)
        }
        for index, field in enumerate(["cost", "capacity"] * 4)
    }
    rows = netpivot.solve_scenarios(base, changes, client)
    cold = [netpivot.solve(base.replace(**change)) for change in changes.values()]
    assert [row.objective for row in rows] == [solution.objective for solution in cold]
    assert all(row.warm and row.iterations < cold[0].stats.iterations / 5 for row in rows)
    assert not any(
        name.startswith("netpivot")
        for names in client.run(lambda dask_worker: list(dask_worker.plugins)).values()
        for name in names
    )


def test_a_table_of_scenarios(client, tmp_path):
    (tmp_path / "s.csv").write_text(
        "scenario,from,to,arc,node,cost,capacity,supply,side_bound\n"
        "no barge,foundry,depot,,,,0,,\ncheap rail,,,1,,10,,,\nless,,,,mill,,,60,\n"
        "less,,,,coast,,,-35,\ntight,,,,,,,,800\nbroken,,,1,,,-1,,\n"
    )
    model = EXAMPLES / "shipping.csv", "--side", "carbon<=900", "--scenarios", tmp_path / "s.csv"
    assert (
        netpivot_command("batch", *model, "--out", tmp_path / "out", "--scheduler", client.scheduler.address).returncode
        == 1
    )
    base, rows = netpivot.read(model[0], side="carbon<=900"), result_rows(tmp_path / "out")
    by_hand = [
        base.replace(capacity=np.where(np.arange(11) == 5, 0, base.capacity)),
        base.replace(cost=np.where(np.arange(11) == 1, 10, base.cost)),
        base.replace(supply=[60, 40, -35, -65, 0, 0]),
        netpivot.read(model[0], side="carbon<=800"),
    ]
    assert [float(row["objective"]) for row in rows[:4]] == pytest.approx(
        [netpivot.solve(network).objective for network in by_hand]
    )
    assert "below the lower bound" in rows[4]["error"]
    with pytest.raises(netpivot.InputError, match="2 arcs go from mill to port"):
        netpivot.solve_scenarios(base, {"scenario": ["x"], "from": ["mill"], "to": ["port"], "cost": [1]}, client)


def report_lines(folder):
    rows = re.findall("<tr>(.*?)</tr>", (folder / "report.html").read_text())
    return [list(map(html.unescape, re.findall("<td>(.*?)</td>", row))) for row in rows]


def test_the_report_compares_each_scenario_with_the_base_case_and_still_does_on_resuming(client, tmp_path):
    for _ in range(2):
        rows, lines = netpivot.solve_scenarios(TOWN, CHANGES, client, tmp_path), report_lines(tmp_path)
        assert {type(row) for row in rows} == {netpivot.Result} and len(journal(tmp_path)) == 4
        assert ["narrow", "17", "+6", "+54.55%", "3", "0"] in lines and ["same", "11", "0", "+0.00%", "0", "0"] in lines
        assert ["arc 0 (well -> <pump>)", "3", "1", "-2"] in lines and ["dry", "infeasible", "", "", "", ""] in lines
        assert ["town", "-4", "-6", "-2", "-5", "-5", "0"] in lines
        assert "<pump>" not in (tmp_path / "report.html").read_text()


def test_a_journal_without_comparisons_is_resumed(client, tmp_path):
    rows = netpivot.solve_scenarios(TOWN, CHANGES, client, tmp_path)
    lines = [json.dumps({name: json.loads(line)[name] for name in ("key", "row")}) for line in journal(tmp_path)]
    (tmp_path / "journal.jsonl").write_text("\n".join(lines) + "\n")
    assert netpivot.solve_scenarios(TOWN, CHANGES, client, tmp_path) == rows and journal(tmp_path) == lines


def test_a_base_case_without_an_optimum(client, tmp_path):
    rows = netpivot.solve_scenarios(TOWN.replace(capacity=1), {"wide": {"capacity": 9}}, client, tmp_path)
    assert rows[0].objective == 8 and "base case, which is infeasible" in (tmp_path / "report.html").read_text()


def test_a_scenario_does_not_depend_on_those_before_it(client):
    base, rng = netpivot.generate("netgen-gain:8a"), np.random.default_rng(0)
    changes = {str(index): {"cost": base.cost * rng.uniform(1, 1.1, base.num_arcs)} for index in range(8)}
    one, other = (
        netpivot.solve_scenarios(base, dict(order), client) for order in (changes.items(), reversed(changes.items()))
    )
    assert [(row.objective, row.iterations) for row in one] == [(row.objective, row.iterations) for row in other[::-1]]


def test_several_commodities_in_scenarios_and_batches(client, tmp_path):
    base = netpivot.read(EXAMPLES / "mills.xlsx")
    (table := tmp_path / "changes.csv").write_text(
        "scenario,from,to,node,product,constraint,capacity,cost,supply,side_bound\n"
        "narrow,Hull,Stoke,,,,100,,,\noats,,,London,oats,,,,-70,\ndear,Stoke,London,,malt,,,99,,\n"
        "small,,,,,Stoke capacity,,,,450\n"
    )
    node, cost, supply = base.node_names.index, base.cost.copy(), base.supply.copy()
    cost[2, 7], supply[1, node("London")] = 99, -70
    changed = [
        {"capacity": np.where(np.arange(base.num_arcs) == 2, 100, base.capacity)},
        {"supply": supply},
        {"cost": cost},
    ]
    changed.append({"node_capacity": np.where(np.arange(base.num_nodes) == node("Stoke"), 450, base.node_capacity)})
    expected = [netpivot.solve(base.replace(**own)).objective for own in changed]
    rows = netpivot.solve_scenarios(base, table, client, tmp_path / "out")
    assert [row.objective for row in rows] == pytest.approx(expected)
    assert "oats at London" in (tmp_path / "out/report.html").read_text("utf-8")
    rows = netpivot.solve_scenarios(base, dict(zip("abc", changed, strict=False)), client)
    assert [row.objective for row in rows] == pytest.approx(expected[:3])
    roads = town(9, 30, 300)
    rows = netpivot.solve_many([roads, EXAMPLES / "mills.xlsx"], client, tmp_path / "many", save_solutions=True)
    for row, network in zip(rows, (roads, base), strict=True):
        assert netpivot.verify(network, netpivot.read_solution(tmp_path / "many" / row.solution, network)).ok
