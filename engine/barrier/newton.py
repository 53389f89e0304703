"""The passes over the columns that make up a Newton step, each in whole vectors.

With s = u - x, and z and w the duals of x >= 0 and s >= 0, the conditions are A x = b, A'y + z - w = c, and x z = s w
= mu. Eliminating all but y leaves the normal equations A W A' dy = b - A x + A p, with W = 1 / (z / x + w / s), and
then dx = W A' dy - p. The pull p is linear in the targets for z dx + x dz and for w ds + s dw.

A direction is made in two halves, on either side of those equations. Between them its x holds the pull, and its z and
w hold the targets, divided by x and by s. A corrector only solves for the change in dy.
"""

from typing import NamedTuple

import numpy as np

from netpivot.engine.barrier.columns import SlicedColumns
from netpivot.engine.core.slices import add_slice, dot_slice
from netpivot.instances.arrays import Array
from netpivot.kernels.arithmetic import total
from netpivot.kernels.indexed import vector_zeros, where_less
from netpivot.kernels.jit import entry, step
from netpivot.kernels.lanes import LANES
from netpivot.kernels.vectors import Vector, greater, least, lesser, load, repeat, size, store

REGULARIZATION = 1e-10  # no weight exceeds its inverse. Flow could otherwise run off round a cycle that costs nothing
DOUBT = 0.4  # an indicator within this of a half does not tell


class Point(NamedTuple):
    """`s` and `w` are only for the columns with an upper bound."""

    x: Array
    s: Array
    z: Array
    w: Array
    y: Array


class NewtonDirection(NamedTuple):
    """ds is u - x - s - dx."""

    x: Array
    z: Array
    w: Array
    y: Array


class Aim(NamedTuple):
    """A corrector adds to each target what would bring a product between `low` and `high`, but no less than `least`.

    The product is (base x + primal dx) (base z + dual dz), and likewise for s and w.
    """

    base: float
    primal: float
    dual: float
    low: float
    high: float
    least: float


class Measures(NamedTuple):
    complementarity: float  # the sum of all the products
    objective: float
    primal_size: float  # the sum of x
    bound_error: float  # the largest |u - x - s| / (1 + u), and the next likewise
    dual_error: float


class Reach(NamedTuple):
    """The longest steps that stay within the bounds, and how the complementarity changes along them."""

    primal: float
    dual: float
    by_primal: float
    by_dual: float
    by_both: float


def make_direction(columns: SlicedColumns, rows: int) -> NewtonDirection:
    x, z, w = (vector_zeros(len(own)) for own in (columns.cost, columns.cost, columns.upper))
    return NewtonDirection(x, z, w, np.zeros(rows))


@step
def _slack_change(columns: SlicedColumns, point: Point, index: int, dx: Vector) -> Vector:
    return load(columns.upper, index) - load(point.x, index) - load(point.s, index) - dx


@entry
def weigh(
    columns: SlicedColumns, point: Point, weight: Array, affine: NewtonDirection, residual: Array, pulled: Array
) -> tuple[float, ...]:
    """Find the weights and the first half of the affine direction, whose targets take away the whole products.

    Subtracts A x from `residual`, and adds A p to `pulled`. Returns the fields of `Measures`.
    """
    products = objective = amount = bound_error = dual_error = repeat(0.0)
    for index in range(0, len(point.x), LANES):
        x, z, cost = load(point.x, index), load(point.z, index), load(columns.cost, index)
        priced = dot_slice(columns.matrix, index, point.y)
        reduced, missed, stiffness = cost - priced, cost - priced - z, z + REGULARIZATION * x
        if index < len(point.s):
            s, w, upper = load(point.s, index), load(point.w, index), load(columns.upper, index)
            ratio, gap = w / s, upper - x - s
            reduced, missed, stiffness = reduced - ratio * gap, missed + w, stiffness + ratio * x
            products, bound_error = products + s * w, greater(size(gap) / (1.0 + upper), bound_error)
            store(affine.w, index, 0.0 - w)
        own = x / stiffness
        store(weight, index, own)
        store(affine.x, index, own * reduced)
        store(affine.z, index, 0.0 - z)
        add_slice(columns.matrix, index, 0.0 - x, residual)
        add_slice(columns.matrix, index, own * reduced, pulled)
        products, objective, amount = products + x * z, objective + cost * x, amount + x
        dual_error = greater(size(missed) / (1.0 + size(cost) + size(priced)), dual_error)
    largest_errors = -least(0.0 - bound_error), -least(0.0 - dual_error)
    return total(products), total(objective), total(amount), *largest_errors


@entry
def correct(
    columns: SlicedColumns,
    point: Point,
    weight: Array,
    aim: Aim,
    old: NewtonDirection,
    new: NewtonDirection,
    pulled: Array,
) -> None:
    """The first half of a direction, from a whole one, which it may overwrite. Adds A p to `pulled`."""
    for index in range(0, len(point.x), LANES):
        dx = load(old.x, index)
        change, target = _retarget(aim, load(point.x, index), load(point.z, index), dx, load(old.z, index))
        store(new.z, index, target)
        if index < len(point.s):
            ds = _slack_change(columns, point, index, dx)
            other, target = _retarget(aim, load(point.s, index), load(point.w, index), ds, load(old.w, index))
            store(new.w, index, target)
            change = change - other
        pull = 0.0 - load(weight, index) * change - dx
        store(new.x, index, pull)
        add_slice(columns.matrix, index, pull, pulled)


@step
def _retarget(aim: Aim, x: Vector, z: Vector, dx: Vector, dz: Vector) -> tuple[Vector, Vector]:
    """The change in the target, and the new target, both divided by x."""
    product, inverse = (aim.base * x + aim.primal * dx) * (aim.base * z + aim.dual * dz), 1.0 / x
    change = greater(lesser(greater(product, repeat(aim.low)), repeat(aim.high)) - product, repeat(aim.least))
    return change * inverse, dz + (z * dx + change) * inverse


@entry
def complete(
    columns: SlicedColumns, point: Point, weight: Array, change: Array, direction: NewtonDirection
) -> tuple[float, ...]:
    """The second half of a direction, from the change in dy. Returns the fields of `Reach`."""
    primal = dual = by_primal = by_dual = by_both = repeat(0.0)
    for index in range(0, len(point.x), LANES):
        dx = load(weight, index) * dot_slice(columns.matrix, index, change) - load(direction.x, index)
        store(direction.x, index, dx)
        x, z = load(point.x, index), load(point.z, index)
        dz, primal, dual = _dual_change(x, z, dx, load(direction.z, index), primal, dual)
        store(direction.z, index, dz)
        by_primal, by_dual, by_both = by_primal + z * dx, by_dual + x * dz, by_both + dx * dz
        if index < len(point.s):
            s = load(point.s, index)
            w = load(point.w, index)
            ds = _slack_change(columns, point, index, dx)
            dw, primal, dual = _dual_change(s, w, ds, load(direction.w, index), primal, dual)
            store(direction.w, index, dw)
            by_primal, by_dual, by_both = by_primal + w * ds, by_dual + s * dw, by_both + ds * dw
    longest = 1 / max(-least(primal), 1e-9), 1 / max(-least(dual), 1e-9)
    return *longest, total(by_primal), total(by_dual), total(by_both)


@step
def _dual_change(
    x: Vector, z: Vector, dx: Vector, target: Vector, primal: Vector, dual: Vector
) -> tuple[Vector, Vector, Vector]:
    """dz, and the least dx / x and dz / z so far."""
    inverse = 1.0 / (x * z)
    share = dx * z * inverse
    dz = target - z * share
    return dz, lesser(share, primal), lesser(dz * x * inverse, dual)


@entry
def advance(
    columns: SlicedColumns, point: Point, direction: NewtonDirection, primal_step: float, dual_step: float
) -> None:
    for index in range(0, len(point.x), LANES):
        dx = load(direction.x, index)
        if index < len(point.s):
            store(point.s, index, load(point.s, index) + primal_step * _slack_change(columns, point, index, dx))
            store(point.w, index, load(point.w, index) + dual_step * load(direction.w, index))
        store(point.x, index, load(point.x, index) + primal_step * dx)
        store(point.z, index, load(point.z, index) + dual_step * load(direction.z, index))
    for row in range(len(point.y)):
        point.y[row] += dual_step * direction.y[row]


@entry
def guess_bounds(columns: SlicedColumns, point: Point, affine: NewtonDirection, guess: Array) -> float:
    """By Tapia's indicators, which no scaling changes: near the optimum, the affine direction takes away either nearly
    all of the room to a bound, or nearly none. Counts the columns for which it does neither.
    """
    zero, half, one = repeat(0.0), repeat(0.5), repeat(1.0)
    doubts = zero
    for index in range(0, len(guess), LANES):
        x, dx, bound = load(point.x, index), load(affine.x, index), zero
        taken, upper = 0.0 - dx / x, repeat(np.inf)
        if index < len(point.s):
            rises = 0.0 - _slack_change(columns, point, index, dx) / load(point.s, index)
            upper = load(columns.upper, index)
            bound, taken = where_less(rises, taken, zero, upper), greater(rises, taken)
        store(guess, index, where_less(taken, half, lesser(x, upper), bound))
        doubts = doubts + where_less(size(taken - half), repeat(DOUBT), one, zero)
    return total(doubts)
