"""Whether some weights of a program's nodes show that it has no feasible flow."""

import numpy as np

from netpivot.engine.core.tolerances import RATE_NOISE, ROUNDING
from netpivot.engine.model.program import Program
from netpivot.instances.arrays import Array, inner


def without_noise(weight: Array) -> Array:
    return np.where(np.abs(weight) > ROUNDING * np.abs(weight).max(), weight, 0.0)


def proves_infeasibility(program: Program, weight: Array) -> bool:
    """Whether the weighted supplies are clearly more than all the columns can send, within their bounds."""
    lines, size = program.by_set, np.abs(weight)
    terms = lines.value * weight[lines.place]
    owner = np.repeat(np.arange(program.sets), np.diff(lines.start))
    rate = np.append(program.times_arcs(weight), np.bincount(owner, terms, program.sets))
    noise = np.append(
        size[program.tail] + np.abs(program.gain) * size[program.head], np.bincount(owner, np.abs(terms), program.sets)
    )
    rate[np.abs(rate) <= RATE_NOISE / 10 * noise] = 0.0
    bound = np.where(rate > 0, np.append(program.upper, program.set_upper), np.append(program.lower, program.set_lower))
    most = rate[rate != 0] * bound[rate != 0]
    doubt = 100 * (
        program.flow_tolerance * size.max() + ROUNDING * (np.abs(most).sum() + inner(size, program.supply_size))
    )
    return bool(inner(weight[1:], program.supply[1:]) - most.sum() > doubt)
