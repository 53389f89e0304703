"""From a workbook of products to results that a manager can read."""

import base64
import itertools
import json
import shutil
import subprocess
from html.parser import HTMLParser

import numpy as np
import openpyxl
import pandas as pd
import pytest

import netpivot
from tests.commands import EXAMPLES, netpivot_command
from tests.commodity_oracle import highs_answer, town
from tests.instances.test_commodity_tables import OD, PLAIN

MILLS = EXAMPLES / "mills.xlsx"
HOSTILE = ["<script>document.title='x'</script>", "<img src=x onerror=alert(1)>", "=1+1 & $a$"]


class Page(HTMLParser):
    def __init__(self, content):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(content)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, text):
        self.texts.append(text)


def hostile_page(path):
    network = netpivot.MultiCommodity(
        [0, 1], [1, 2], 1, [[5, 0, -5]], 3, node_names=HOSTILE, commodity_names=HOSTILE[:1]
    )
    netpivot.write_solution(netpivot.solve(network, allow_shortfall=True), path)


def test_the_workbook_of_three_products_goes_to_a_page_in_one_command(tmp_path):
    done = netpivot_command("solve", MILLS, "--out", tmp_path / "plan.html", "--json")
    assert json.loads(done.stdout)["objective"] == pytest.approx(highs_answer(netpivot.read(MILLS))[1])
    page = Page((tmp_path / "plan.html").read_text("utf-8"))
    assert {"Total cost", "What is full", "By commodity", "Routes", "malt", "Scotland", "ship"} <= set(page.texts)
    (source,) = [own[key] for _, own in page.tags for key in ("src", "href") if key in own]
    assert source.startswith("data:image/svg+xml") and b"<svg" in base64.b64decode(source.partition(",")[2])


def test_names_stay_text(tmp_path):
    hostile_page(tmp_path / "x.html")
    page = Page((tmp_path / "x.html").read_text("utf-8"))
    assert set(HOSTILE) < set(page.texts) and "What is short" in page.texts
    assert [tag for tag, _ in page.tags if tag in ("script", "img")] == ["img"]
    hostile_page(tmp_path / "x.xlsx")
    cells = [cell for sheet in openpyxl.load_workbook(tmp_path / "x.xlsx") for row in sheet.rows for cell in row]
    assert {cell.data_type for cell in cells if cell.value in HOSTILE} == {"s"}


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_a_browser_shows_the_names_as_text(tmp_path):
    hostile_page(path := tmp_path / "plan.html")
    options = "--headless", "--no-sandbox", "--disable-background-networking", f"--user-data-dir={tmp_path / 'profile'}"
    shown = subprocess.run(
        ["chromium", *options, "--dump-dom", path.as_uri()], capture_output=True, text=True, timeout=100
    )
    assert "<title>plan</title>" in shown.stdout and set(HOSTILE) < set(Page(shown.stdout).texts)


def test_a_workbook_opens_on_its_summary(tmp_path):
    netpivot.write_solution(solution := netpivot.solve(netpivot.read(MILLS)), tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert book.sheetnames == ["summary", "arcs", "nodes", "constraints", "commodities", "routes"]
    facts = {row[0].value: row[1].value for row in book.active.rows}
    assert facts["Status"] == "optimal" and facts["Total cost"] == solution.objective and "What is full" in facts
    formats = {top.value: cell.number_format for top, cell in zip(book["arcs"][1], book["arcs"][2], strict=True)}
    assert formats["use"] == "0%" and formats["total_cost"].startswith("#,##0")
    assert book["arcs"].column_dimensions["A"].width > len("Darlington")
    routes = pd.read_excel(tmp_path / "plan.xlsx", "routes")
    assert routes["cost"].sum() == pytest.approx(solution.objective)
    assert routes.groupby(["to", "commodity"])["delivered"].sum()["London", "oats"] == pytest.approx(90)


@pytest.mark.parametrize("extension", ["json", "npz"])
def test_every_outcome_is_stored_with_its_proof(extension, tmp_path):
    for network in (town(9, 30, 300), netpivot.read(MILLS)):
        tight = network.replace(capacity=0.5 * network.capacity)
        for own, allow_shortfall in ((network, False), (tight, False), (tight, True)):
            netpivot.write(own, tmp_path / "network.npz")
            netpivot.write_solution(
                solution := netpivot.solve(own, allow_shortfall=allow_shortfall), path := tmp_path / f"x.{extension}"
            )
            stored = netpivot.read_solution(path, again := netpivot.read(tmp_path / "network.npz"))
            assert stored.status == solution.status and netpivot.verify(again, stored).ok
            assert not netpivot.verify(again.replace(capacity=None, node_capacity=None), stored).ok
        assert np.allclose(stored.potential, solution.potential) and stored.paths() == solution.paths()


def test_trips_on_the_command_line(tmp_path):
    (arcs := tmp_path / "roads.csv").write_text(PLAIN)
    (trips := tmp_path / "od.csv").write_text(OD)
    assert netpivot_command("solve", arcs, "--trips", trips, "--out", tmp_path / "x.json").returncode == 0
    assert netpivot_command("verify", arcs, tmp_path / "x.json", "--trips", trips).stdout == "verified: optimal 41\n"
    arcs.write_text(PLAIN.replace("P,D,5,", "P,D,5,1"))
    done = netpivot_command("solve", arcs, "--trips", trips)
    assert done.returncode == 3 and "P -> D is at its capacity of 10" in done.stdout and "is short by 2" in done.stdout


def labels_of(figure):
    figure.draw_without_rendering()
    return [(text.get_text(), text.get_window_extent()) for text in figure.axes[0].texts]


@pytest.mark.parametrize("name", ["mills.xlsx", "water.csv", "goods.csv"])
def test_no_label_hides_another(name):
    labels = labels_of(netpivot.plot(netpivot.solve(netpivot.read(EXAMPLES / name))))
    assert len(labels) > 6 and not any(
        one.overlaps(other) for (_, one), (_, other) in itertools.combinations(labels, 2)
    )


def test_the_legend_names_products_and_sets():
    def keys(network):
        return [text.get_text() for text in netpivot.plot(netpivot.solve(network)).legends[0].texts]

    assert keys(netpivot.read(MILLS))[:4] == ["flour", "oats", "malt", "full"]
    assert "equal-flow set twins" in keys(netpivot.Network([0, 0], [1, 1], [1, 2], [2, -2], equal_set=["twins"] * 2))


def test_a_large_network_with_coordinates_is_a_map():
    roads, (y, x) = town(15, 30, 300), np.divmod(np.arange(225), 15)
    arcs = {"from": roads.tail, "to": roads.head, "cost": roads.cost}
    nodes = {"node": np.arange(225), "supply": roads.supply.sum(axis=0), "x": 10 * x, "y": y}
    (axes,) = netpivot.plot(netpivot.solve(netpivot.from_tables(arcs, nodes))).axes
    assert np.array_equal(axes.collections[1].get_offsets(), np.column_stack([10 * x, y]))
