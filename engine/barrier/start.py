"""The first iterate: least-squares flows and prices, as Mehrotra has them, moved well inside their bounds.

Each column gets nearly the same product. So a huge bound or a prohibitive cost, which would spoil a mean, only changes
its own column.
"""

import math

import numpy as np

from netpivot.engine.barrier.newton import Point
from netpivot.engine.barrier.normal import Accuracy, NormalEquations, largest
from netpivot.engine.core.dense import dot
from netpivot.engine.core.outcome import Steps
from netpivot.engine.core.slices import add_product, transposed_product
from netpivot.instances.arrays import Array
from netpivot.kernels.indexed import vector_zeros

DEAR = 30.0  # times a typical cost. Dearer columns count for less in the least squares
ROUGH = 1e-4  # the share of their squares that may be left
MARGIN = 3.0  # times the mean flow, and the mean reduced cost. From 1 to 10, the iterations differ by a few percent
VIOLATION_SHARE = 0.3  # of the largest overstep of a bound, if that is more
LEAST_PRICE = 0.1  # of a typical cost
SPREAD = 10.0  # by which a product may exceed the others


def first_point(equations: NormalEquations, supply: Array) -> Steps[Point]:
    (matrix, cost, upper), count = equations.columns, max(1, len(equations.columns.cost))
    x, s, z, w = (vector_zeros(len(own)) for own in (cost, upper, cost, upper))
    boxed = slice(len(upper))
    weight, capped = 1 / np.maximum(1.0, cost / DEAR), np.clip(cost, -DEAR, DEAR)
    weight[boxed] *= np.minimum(upper, 1.0)
    yield from equations.prepare(weight)
    transposed_product(matrix, (yield from equations.solve(supply + 0, _rough(supply, supply))), x)
    x *= weight
    add_product(matrix, pull := weight * capped, 1.0, rhs := np.zeros(len(supply)))
    transposed_product(matrix, y := (yield from equations.solve(rhs, _rough(capped, pull))), z)
    reduced, inside = cost - z, np.maximum(x, 0)
    inside[boxed] = np.minimum(inside[boxed], upper)
    flow = MARGIN * max(1.0, math.sqrt(dot(x, x) / count), VIOLATION_SHARE * largest(x - inside))
    capped = np.clip(reduced, -DEAR, DEAR)
    price = MARGIN * max(LEAST_PRICE, math.sqrt(dot(capped, capped) / count))
    x[:] = inside + flow * np.minimum(1, SPREAD * price / np.maximum(reduced, price))
    s[:] = upper - inside[boxed] + flow
    z[:] = np.maximum(reduced, 0) + flow * price / np.maximum(x, flow)
    w[:] = np.maximum(-reduced[boxed], 0) * np.minimum(1, SPREAD * flow / s) + flow * price / s
    return Point(x, s, z, w, y)


def _rough(one: Array, other: Array) -> Accuracy:
    return Accuracy(math.inf, ROUGH * dot(one, other))
