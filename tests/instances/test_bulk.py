"""The reader of large CSV files gives exactly what the careful one gives, or leaves the file to it."""

import random

import numpy as np
import pytest

import netpivot
from netpivot.instances.network import ARC_FIELDS, NODE_FIELDS
from netpivot.instances.tables import bulk, name_pool, text
from tests.instances.test_mutations import ROUNDS, mutate
from tests.instances.test_tables import ARCS, CALVIN, FORMS, NODES

ODD_CELLS = [
    *[
        "",
        " ",
        "5",
        " 5 ",
        "+5",
        "5.0",
        "1e3",
        ".5",
        "-0",
        "0x10",
        "1_0",
        "inf",
        "-Infinity",
        "nan",
        "NA",
        "1e30",
        "1e999",
    ],
    *[
        str(2**53 + 1),
        str(2**63 - 1),
        str(2**63),
        '"7"',
        '"1,5"',
        '""',
        ' "b"',
        "'=b",
        "#N/A",
        "# b",
        "Total",
        "B",
        "b.",
    ],
    *[
        '"two\nlines"',
        "é",
        "e\u0301",
        "b\u00a0",
        "a name that is rather long",
        "a name that is rather lonG",
        "0xAB",
        "5%",
    ],
]


@pytest.fixture
def both(tmp_path, monkeypatch, caplog):
    """Reads files both ways, and returns whether the arcs were read in bulk."""
    done, real = [], bulk.read_in_bulk
    monkeypatch.setattr(bulk, "read_in_bulk", lambda path, *more: (real(path, *more), done.append(path.name))[0])

    def outcome(least_bytes, options):
        monkeypatch.setattr(text, "BULK_BYTES", least_bytes)
        caplog.clear()
        try:
            network = netpivot.read(tmp_path / "a.csv", **options)
        except netpivot.InputError as error:
            return str(error)
        arrays = [getattr(network, name) for name in (*ARC_FIELDS, *NODE_FIELDS)]
        arrays += [network.side.weights] if network.side else []
        notices = [message for message in caplog.messages if "compiling" not in message]
        return [(array.dtype, array.tolist()) for array in arrays], network.node_names, notices

    def compare(arcs, nodes=None, **options):
        for name, content in (("a.csv", arcs), ("a.nodes.csv", nodes)):
            if content is not None:
                (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        done.clear()
        assert outcome(0, options) == outcome(1 << 60, options), (arcs[:999], nodes)
        return "a.csv" in done

    return compare


def test_forms_that_programs_write_are_read_in_bulk(both):
    taken = {name for name, form in FORMS.items() if both(form(ARCS), form(NODES))}
    assert taken >= {"clean", "bom", "utf-16 with tabs", "windows-1252", "decomposed accent", "semicolons", "title"}
    assert both('"","from","to","cost","set","co2"\r\n"1","a","b",1,,2\r\n"2","b","a",2,x,\r\n\r\n', side="co2<=1")


@pytest.mark.parametrize("links", [CALVIN, CALVIN + ";", CALVIN.rstrip() + ";\n", "i,j,k,c,a,l,u\n" + CALVIN])
def test_calvin(links, both):
    assert both(links)


def test_odd_cells_anywhere(both):
    rng, in_bulk = random.Random(0), 0
    for _ in range(2 * ROUNDS):
        arcs = [[*rng.choices("abc", k=2), *rng.choices("123", k=4), "note"] for _ in range(3)]
        nodes = [["c", "1"], ["a", "-1"]]
        for row in rng.choices(arcs + nodes, k=rng.choice([1, 2])):
            row[rng.randrange(len(row))] = rng.choice(ODD_CELLS)
        tables = [["from", "to", "cost", "capacity", "lower", "set", "remark"], *arcs], [["node", "supply"], *nodes]
        delimiter = rng.choice(",,;\t")
        in_bulk += both(*("".join(delimiter.join(row) + "\n" for row in table) for table in tables))
    assert ROUNDS / 2 < in_bulk < 2 * ROUNDS


def test_damaged_files(both):
    rng = random.Random(1)
    assert sum(both(mutate(rng.choice([ARCS, CALVIN]).encode(), rng)) for _ in range(ROUNDS)) > ROUNDS / 20


def test_many_blocks_and_a_growing_pool(both, monkeypatch):
    monkeypatch.setattr(bulk, "_BLOCK_BYTES", 5000)
    rng = random.Random(2)
    names = [f"{'node-' * rng.randrange(4)}{index}" for index in range(3000)]
    rows = [f"{rng.choice(names)},{rng.choice(names)},{rng.randrange(9)},{rng.choice(['', 7])}\n" for _ in range(5000)]
    nodes = "node,supply\n" + "".join(f"{name},0\n" for name in names[::-2])
    assert both("from,to,cost,capacity\n" + "".join(rows), nodes)
    assert both("from,to,cost,capacity\n" + "".join(rows) + "a,b,0.5,1\n" + "".join(rows))
    assert both("from,to,cost,capacity\n" + "".join(rows) + "a,b,1,-1\n")  # and both name its line
    assert not both("from,to,cost,capacity\n" + "".join(rows) + "\n" + "".join(rows))


def test_long_names_with_one_key_stay_apart():
    names = name_pool.keyed(bulk.pyarrow.array([b"first long name", b"other long name"] * 2, bulk._BYTES))
    assert name_pool.NamePool().add(names._replace(key=np.full(4, names.key[0]))).tolist() == [0, 1, 0, 1]
