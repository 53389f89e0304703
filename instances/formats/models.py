"""A network from an MPS or an LP file."""

from pathlib import Path

from netpivot.instances.errors import notice
from netpivot.instances.formats import lp_syntax, mps_syntax
from netpivot.instances.network import Network, Sense
from netpivot.instances.programs import doubt_about, network_of


def read_model(path: Path, kind: str, relax: bool, sense: Sense | None) -> Network:
    """`sense` replaces the file's own. It decides which binaries are fixed costs."""
    program = (lp_syntax if kind == "lp" else mps_syntax).read_program(path)
    network = network_of(program._replace(sense=sense or program.sense), relax)
    if doubt := doubt_about(network):
        notice(doubt)
    return network
