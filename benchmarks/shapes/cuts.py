"""Maximum flows. Each is a circulation whose last arc pays for what returns from the sink to the source."""

import numpy as np

import netpivot
from benchmarks.shapes.parts import Group, lattice, network_of, smooth_noise

_ENDLESS = 10**9


def _circulation(groups: list[Group], source: int) -> netpivot.Network:
    """The sink is the node after the source, and the last."""
    return network_of([*groups, (source + 1, source, -1, _ENDLESS)], np.zeros(source + 2, int))


def segmentation(*sides: int) -> netpivot.Network:
    """The graph cut that parts a noisy image into its bright and its dark regions."""
    rng, pixels = np.random.default_rng(1), int(np.prod(sides))
    grey = (smooth_noise(rng, sides, 10 if len(sides) == 2 else 4) > 0).ravel() + 0.7 * rng.normal(size=pixels)
    (tail, head), pull = lattice(*sides), np.round(40 * (grey - 0.5)).astype(int)
    bright, dark = np.flatnonzero(pull > 0), np.flatnonzero(pull < 0)
    likeness = (1 + 60 * np.exp(-((grey[tail] - grey[head]) ** 2))).astype(int)
    groups = [(tail, head, 0, likeness), (pixels, bright, 0, pull[bright]), (dark, pixels + 1, 0, -pull[dark])]
    return _circulation(groups, pixels)


def open_pit(side: int, depth: int) -> netpivot.Network:
    """The most valuable pit, as a closure: a block can be dug only after the five above it."""
    rng, block = np.random.default_rng(1), np.arange(depth * side * side).reshape(depth, side, side)
    value = (100 * np.exp(1.2 * smooth_noise(rng, block.shape, 3)) - 190).astype(int).ravel()
    below, above, ore, waste = block[1:], block[:-1], np.flatnonzero(value > 0), np.flatnonzero(value < 0)
    groups: list[Group] = [
        (below, above, 0, _ENDLESS),
        (below[:, 1:], above[:, :-1], 0, _ENDLESS),
        (below[:, :-1], above[:, 1:], 0, _ENDLESS),
        (below[:, :, 1:], above[:, :, :-1], 0, _ENDLESS),
        (below[:, :, :-1], above[:, :, 1:], 0, _ENDLESS),
        (block.size, ore, 0, value[ore]),
        (waste, block.size + 1, 0, -value[waste]),
    ]
    return _circulation(groups, block.size)
