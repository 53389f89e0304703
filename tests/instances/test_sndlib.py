import math

import numpy as np
import pytest

import netpivot
from tests.commands import netpivot_command
from tests.instances.test_tables import FORMS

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


TRIANGLE = """NODES (
  P
  Q
  R
  Island
)
LINKS (
  PQ ( P Q ) 0 0 0 0 ( 10 10 )
  QR ( Q R ) 0 0 0 0 ( 10 10 )
  PR ( P R ) 0 0 0 0 ( 10 50 )
)
DEMANDS ( D ( P R ) 1 4 UNLIMITED )
"""


def designed(tmp_path, text, method="dual"):
    (tmp_path / "net.txt").write_bytes(text.encode("latin-1"))
    return netpivot.synthesize(netpivot.read_design(tmp_path / "net.txt"), method=method)


@pytest.mark.parametrize("method", ["dual", "primal"])
@pytest.mark.parametrize(
    ("old", "new", "cost"),
    [
        ("", "", 8),
        (") 1 4", ") 3 4", 24),
        ("Q ) 0 0 0 0 ( 10 10 )", "Q ) 9 0 0 0 ( )", 4),
        ("Q ) 0 0 0 0 ( 10 10 )", "Q ) 3 0 0 0 ( )", 8),
        ("Q ) 0 0 0 0 ( 10 10 )", "Q ) 0 0 0 0 ( )", 20),
    ],
)
def test_routing_units_and_links_that_cannot_grow(old, new, cost, method, tmp_path):
    assert designed(tmp_path, TRIANGLE.replace(old, new), method).cost == pytest.approx(cost)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("UNLIMITED", "1", "hop limits"),
        ("R ) 0 0 0 0", "R ) 0 0 0 7", "setup costs"),
        ("R ) 0 0 0 0", "R ) 0 0 7 0", "routing costs"),
        ("R ) 0 0 0 0", "R ) 0 7 0 0", "costs of pre-installed capacity"),
        ("DEMANDS", "ADMISSIBLE_PATHS ( D ( P_0 ( PR ) ) )\nDEMANDS", "admissible paths"),
        ("DEMANDS", "FAILURES (\n F ( PR )\n)\nDEMANDS", "FAILURES"),
        ("DEMANDS (", "DEMANDS (\n E ( R P ) 1 2 UNLIMITED\n", "only the largest counts"),
    ],
)
def test_every_field_that_plays_no_part_is_named(old, new, words, tmp_path, caplog):
    designed(tmp_path, TRIANGLE + "ADMISSIBLE_PATHS (\n)\nMETA (\n unit = MBITPERSEC\n)\n")
    assert words not in caplog.text and "META" not in caplog.text
    assert designed(tmp_path, TRIANGLE.replace(old, new)).cost == 8 and words in caplog.text


def test_cut_trees_keep_nodes_without_links(tmp_path):
    (tmp_path / "net.txt").write_text(TRIANGLE)
    (tmp_path / "x.csv").write_text("from,to,capacity\nP,Q,2\n")
    (tmp_path / "x.nodes.csv").write_text("node,x,y\nP,0,0\nIsland,1,1\n")
    for name in ("net.txt", "x.csv"):
        assert (
            '{"a": "Island", "b": "P", "max_flow": 0}' in netpivot_command("cut-tree", tmp_path / name, "--json").stdout
        )


XML = """<?xml version="1.0" encoding="ISO-8859-1"?>
<network xmlns="http://sndlib.zib.de/network" version="1.0">
 <meta><unit>MBITPERSEC</unit></meta>
 <networkStructure>
  <nodes>
   <node id="Köln"><coordinates><x>6.9</x><y>50.9</y></coordinates></node>
   <node id="Q&amp;A"/>
   <node id="R"/>
  </nodes>
  <links>
   <link id="1"><source>Köln</source><target>Q&amp;A</target>
    <preInstalledModule><capacity>9.0</capacity><cost>0.0</cost></preInstalledModule></link>
   <link id="2"><source>Q&amp;A</source><target>R</target><setupCost>5</setupCost>
    <additionalModules><addModule><capacity>10</capacity><cost>10</cost></addModule></additionalModules></link>
  </links>
 </networkStructure>
 <demands>
  <demand id="D"><source>Köln</source><target>R</target><routingUnit>2</routingUnit><demandValue>4</demandValue>
   <maxPathLength>2</maxPathLength><priority>1</priority>
   <admissiblePaths><admissiblePath id="P"><linkId>1</linkId></admissiblePath></admissiblePaths></demand>
 </demands>
</network>
"""


def test_xml(tmp_path, caplog):
    design = designed(tmp_path, XML)
    assert (design.cost, design.problem.coordinates) == (8, {"Köln": (6.9, 50.9)})
    assert design.problem.links == [("Köln", "Q&A", math.inf), ("Q&A", "R", 1)]
    assert all(words in caplog.text for words in ("setup costs", "hop limits", "admissible paths", "<priority>"))
    short = designed(tmp_path, XML.replace("<demandValue>4", "<demandValue>5"))
    assert short.status == "infeasible" and "cannot grow limit them to 9" in short.message


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("<network ", '<!DOCTYPE network [<!ENTITY a "b">]>\n<network ', "line 2: .*entities"),
        ("<network ", '<!DOCTYPE network SYSTEM "other.dtd">\n<network ', "line 2: .*entities"),
        ("</network>", "", "truncated"),
        ("<demandValue>4</demandValue>", "", "line 18: <demand> needs one <demandValue>"),
        (">9.0<", ">nine<", "line 12: 'nine' is not a number"),
        ('id="R"', 'id="S"', "line 13: node 'R'"),
    ],
)
def test_xml_faults(old, new, message, tmp_path):
    with pytest.raises(netpivot.InputError, match=message):
        designed(tmp_path, XML.replace(old, new))


def test_the_two_formats_of_a_public_instance_agree(shared):
    native, xml = (netpivot.read_design(shared / f"sndlib/polska.{kind}") for kind in ("txt", "xml"))
    assert (native.links, native.requirements, native.coordinates) == (xml.links, xml.requirements, xml.coordinates)
    assert np.array_equal(native.existing, xml.existing)
