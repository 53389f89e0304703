"""Instances by name: FAMILY:SIZE and a seed letter, as in netgen-8:12a."""

import math
import re
from collections.abc import Callable
from typing import NamedTuple

from netpivot.instances.errors import InputError, located, suggestion
from netpivot.instances.generators.netgen import Parameters, netgen
from netpivot.instances.generators.planted import NODES, PAPER_ARCS, planted
from netpivot.instances.generators.random import Stream
from netpivot.instances.generators.torus import grid_on_torus
from netpivot.instances.limits import require_room
from netpivot.instances.network import Network

SEEDS = "abcde"
_NAME = re.compile(r"([a-z][\w-]+):(\d{1,9})(?:-(\d{1,9}))?([a-z]?)", re.ASCII)
_PLANTED = re.compile(r"planted-([1-9]\d{0,4})", re.ASCII)


class _Family(NamedTuple):
    sizes: range
    shape: Callable[[int], tuple[int, int]]  # nodes and arcs, from the size
    build: Callable[[int, int, Stream], Network]
    is_pure: bool = True


def _netgen_family(
    sizes: range, shape: Callable[[int], tuple[int, int]], per_source: int, gains: bool = False
) -> _Family:
    def build(nodes: int, arcs: int, stream: Stream) -> Network:
        ends = round(math.sqrt(nodes))
        return netgen(Parameters(nodes, ends, ends, arcs, per_source * ends), stream, gains)

    return _Family(sizes, shape, build, not gains)


def _sparse(size: int) -> tuple[int, int]:
    return 2**size, 8 * 2**size


def _dense(size: int) -> tuple[int, int]:
    return 2**size, round(2 ** (1.5 * size))


_POWERS = range(4, 31)
FAMILIES = {
    "netgen-8": _netgen_family(_POWERS, _sparse, 1000),
    "netgen-sr": _netgen_family(_POWERS, _dense, 1000),
    "netgen-lo-8": _netgen_family(_POWERS, _sparse, 10),
    "netgen-lo-sr": _netgen_family(_POWERS, _dense, 10),
    "netgen-deg": _netgen_family(range(1, 13), lambda size: (4096, 4096 * 2**size), 1000),
    "netgen-gain": _netgen_family(_POWERS, _sparse, 1000, gains=True),
    "goto-8": _Family(_POWERS, _sparse, lambda nodes, _, stream: grid_on_torus(nodes, stream)),
}


def generate(name: str) -> Network:
    """The instance of that name, such as "netgen-8:12a". The same name always gives the same network."""
    family, size, seed = _one_instance(name)
    nodes, arcs = family.shape(size)
    with located(name):
        require_room(nodes, arcs)
    return family.build(nodes, arcs, Stream(nodes, arcs, SEEDS.index(seed)))


def shape(name: str) -> tuple[int, int]:
    """The numbers of nodes and arcs, without generating anything."""
    family, size, _ = _one_instance(name)
    return family.shape(size)


def is_pure(name: str) -> bool:
    return _one_instance(name)[0].is_pure


def expand(name: str) -> list[str]:
    """The instances that a name or a range stands for. Without a seed letter, that is all five seeds."""
    label, _, sizes, seeds = _parse(name)
    return [f"{label}:{size}{seed}" for size in sizes for seed in seeds]


def _one_instance(name: str) -> tuple[_Family, int, str]:
    label, family, sizes, seeds = _parse(name)
    if len(sizes) * len(seeds) > 1:
        raise InputError(
            f"{name} names a suite, which only a batch takes; one instance of it is {label}:{sizes[0]}{seeds[0]}"
        )
    return family, sizes[0], seeds


def _parse(name: str) -> tuple[str, _Family, list[int], str]:
    if not isinstance(name, str) or not (match := _NAME.fullmatch(name)):
        raise InputError(f"{name!r} is not a generator name, which looks like netgen-8:12a")
    label, low, high, seed = match[1], int(match[2]), int(match[3] or match[2]), match[4]
    if with_sets := _PLANTED.fullmatch(label):
        sets = int(with_sets[1])
        allowed = range(max(NODES, 4 * sets), NODES * (NODES - 1) + 1)
        family = _Family(
            allowed, lambda arcs: (NODES, arcs), lambda _, arcs, stream: planted(arcs, sets, stream), False
        )
        sizes = [low] if low == high else [arcs for arcs in PAPER_ARCS if low <= arcs <= high]
    elif label in FAMILIES:
        family, sizes = FAMILIES[label], list(range(low, min(high, 99) + 1))
    else:
        raise InputError(
            f"{name}: unknown family {label!r}; {suggestion(label, [*FAMILIES, 'planted-10', 'planted-50'])}"
        )
    if not sizes or low not in family.sizes or high not in family.sizes:
        raise InputError(f"{name}: sizes of {label} run upwards from {family.sizes[0]} to {family.sizes[-1]}")
    if seed not in SEEDS:
        raise InputError(f"{name}: the seed letter must be one of {', '.join(SEEDS)}")
    return label, family, sizes, seed or SEEDS
