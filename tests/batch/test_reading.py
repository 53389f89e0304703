"""A batch reads its files as `solve` would."""

import netpivot
from netpivot.batch.inputs import labelled_sources
from tests.commands import netpivot_command, result_rows
from tests.instances.test_tntp import NET, TRIPS


def write_inputs(folder):
    (folder / "in").mkdir()
    for name, price in (("a", "1.000"), ("b", "2.000")):
        (folder / f"in/{name}.csv").write_text(f"from;to;price;co2\nx;y;{price};1\nx;y;5;3\n")
    (folder / "in/n.csv").write_text("node,supply\nx,4\ny,-4\n")


def test_every_reading_option_applies_and_counts_as_a_change(tmp_path):
    write_inputs(tmp_path)
    options = [
        "batch",
        "in",
        "--out",
        "out",
        "--workers",
        1,
        "--nodes",
        "in/n.csv",
        "--column",
        "cost=price",
        "--decimal",
    ]
    for more, objectives in (([",", "--maximize"], [4000, 8000]), ([".", "--maximize", "--side", "co2<=8"], [12, 14])):
        run = netpivot_command(*options, *more, cwd=tmp_path)
        assert [float(row["objective"]) for row in result_rows(tmp_path / "out")] == objectives, run.stderr


def test_what_a_file_needs_travels_with_it(tmp_path):
    write_inputs(tmp_path)
    (tmp_path / "roads").mkdir()
    (tmp_path / "roads/x_net.tntp").write_text(NET)
    (tmp_path / "roads/x_trips.tntp").write_text(TRIPS)
    (tmp_path / "in/n.csv").rename(nodes := tmp_path / "a.csv")  # the same name as the table of arcs
    tables = labelled_sources(tmp_path / "in/a.csv", {"nodes": nodes, "columns": {"cost": "price"}, "decimal": "."})
    sources = [source for _, source in (*tables, *labelled_sources(tmp_path / "roads", {"origin": 2}))]
    before, shipped = sources[0].fingerprint(), [source.for_remote_worker() for source in sources]
    nodes.write_text("node,supply\n")
    (tmp_path / "roads/x_trips.tntp").unlink()
    assert [netpivot.solve(source.load()[0]).objective for source in shipped] == [4, 4]
    assert sources[0].fingerprint() != before
