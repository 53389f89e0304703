"""Plants, fleets and services that are run week by week, with sets or side constraints."""

import numpy as np
import scipy.sparse as sparse

import netpivot
from benchmarks.shapes.parts import with_outside, with_rows


def refinery(weeks: int, materials: int, processes: int) -> netpivot.Network:
    """Each process takes two materials and yields two of higher grade, in fixed shares. All can be stored or sold."""
    rng, stock = np.random.default_rng(1), np.arange(weeks * materials).reshape(weeks, materials)
    outside, run, raw = stock.size, np.arange(weeks * processes).reshape(weeks, processes), materials // 5
    grade = rng.integers(raw, materials, processes)
    price = np.linspace(10, 60, materials) * rng.uniform(0.8, 1.2, stock.shape)
    arcs = [
        (outside, stock[:, :raw], price[:, :raw], 200, 1, -1),
        (stock[:, raw:], outside, -price[:, raw:], rng.uniform(0, 40, stock[:, raw:].shape), 1, -1),
        (stock[:-1], stock[1:], 0.3, 150, 0.995, -1),
        (stock, outside, 2, np.inf, 1, -1),
    ]
    for _ in range(2):
        taken, made = (
            (grade * rng.uniform(0.3, 1, processes)).astype(int),
            np.minimum(grade + rng.integers(0, 8, processes), materials - 1),
        )
        arcs.append(
            (stock[:, taken], stock[:, made], rng.uniform(1, 4, processes), 30, rng.uniform(0.7, 1, processes), run)
        )
    return with_outside(arcs, np.zeros(stock.size))


def lot_sizing(products: int, weeks: int, machines: int) -> netpivot.Network:
    """Each product can be made on three machines, whose hours all products share, and is stored or delivered late."""
    rng, stock = np.random.default_rng(2), np.arange(products * weeks).reshape(products, weeks)
    machine, hours = rng.integers(0, machines, (3, products, 1)), rng.uniform(0.5, 2, (3, products, 1))
    need = rng.gamma(2, 10, stock.shape) * (1 + 0.5 * np.sin(np.arange(weeks) / 8 + rng.uniform(0, 2, (products, 1))))
    arcs = [
        (stock.size, stock[None], rng.uniform(5, 9, (3, products, 1)), np.inf, 1, -1),
        (stock[:, :-1], stock[:, 1:], rng.uniform(0.05, 0.4, (products, 1)), np.inf, 1, -1),
        (stock[:, 1:], stock[:, :-1], 3, np.inf, 1, -1),
        (stock.size, stock, 40, np.inf, 1, -1),
    ]
    network, rows = with_outside(arcs, -need.ravel()), (machine * weeks + np.arange(weeks)).ravel()
    matrix = sparse.csr_array(
        (np.repeat(hours, weeks), (rows, np.arange(len(rows)))), (machines * weeks, network.num_arcs)
    )
    return with_rows(network, matrix, np.full(machines * weeks, need.mean() * products / machines))


def containers(ports: int, weeks: int, kinds: int) -> netpivot.Network:
    """Empty containers of several sizes are moved on ships whose slots they share, or else are leased."""
    rng, yard = np.random.default_rng(3), np.arange(kinds * weeks * ports).reshape(kinds, weeks, ports)
    start, end = np.tile(np.arange(ports), 4), rng.integers(0, ports, 4 * ports)
    week, size, days = np.arange(weeks - 3)[:, None], rng.choice([1, 2], kinds), rng.integers(1, 4, 4 * ports)
    arcs = [
        (yard[:, week, start], yard[:, week + days, end], 40 * days * size[:, None, None] ** 0.7, np.inf, 1, -1),
        (yard[:, :-1], yard[:, 1:], rng.uniform(3, 12, ports), 500, 1, -1),
        (yard.size, yard, 600, np.inf, 1, -1),
        (yard, yard.size, 150, np.inf, 1, -1),
    ]
    network = with_outside(arcs, np.rint(rng.normal(rng.normal(0, 20, (kinds, 1, ports)), 15, yard.shape)).ravel())
    legs = week.size * len(start)
    matrix = sparse.hstack(
        [*(own * sparse.eye(legs) for own in size), sparse.csr_array((legs, network.num_arcs - kinds * legs))]
    )
    return with_rows(network, matrix.tocsr(), rng.choice([20.0, 60, 150], legs))


def district_heat(hours: int, towns: int) -> netpivot.Network:
    """Plants make heat and power in fixed shares. Power flows over a lossy ring, and heat is stored in tanks."""
    rng, hour = np.random.default_rng(4), np.arange(hours)[:, None]
    heat, power = np.arange(2 * hours * towns).reshape(2, hours, towns)
    outside, fuel = 2 * heat.size, rng.uniform(10, 16, towns)
    arcs = [
        (outside, heat, fuel, 60, rng.uniform(0.9, 1.1, towns), heat),
        (outside, power, fuel, 60, rng.uniform(0.5, 0.8, towns), heat),
        (outside, heat, 24, np.inf, 0.9, -1),
        (power, heat, 0, 10, 2.8, -1),
        (heat[:-1], heat[1:], 0, rng.uniform(50, 400, towns), 0.99, -1),
        (outside, power, 45 + 25 * np.sin(hour / 3.8) + rng.normal(0, 6, (hours, 1)), np.inf, 1, -1),
        *((power, np.roll(power, way, 1), 0.5, 25, 0.97, -1) for way in (1, -1)),
    ]
    need = rng.uniform(10, 50, (2, 1, towns)) * (
        1 + 0.3 * np.sin(hour / 3.8 + 1) + rng.normal(0, 0.05, (2, hours, towns))
    )
    return with_outside(arcs, -need.ravel())


def school_places(blocks: int, schools: int) -> netpivot.Network:
    """The pupils of a block go to nearby schools, at each of which every one of three groups keeps within a share."""
    rng = np.random.default_rng(5)
    home, site = rng.random((blocks, 2)), rng.random((schools, 2))
    distance = np.linalg.norm(home[:, None] - site, axis=2)
    near, pupils = np.argsort(distance, axis=1)[:, :8], rng.integers(5, 40, blocks)
    arcs = [
        (np.arange(blocks)[:, None], blocks + near, 100 * np.take_along_axis(distance, near, 1), np.inf, 1, -1),
        (np.arange(blocks), blocks + schools, 60, np.inf, 1, -1),
        (blocks + np.arange(schools), blocks + schools, 0, 1.1 * pupils.sum() / schools, 1, -1),
    ]
    network = with_outside(arcs, np.append(pupils, np.zeros(schools)))
    mix = rng.dirichlet([1, 1, 1], blocks) + 0.4 * np.column_stack([home, 1 - home.mean(axis=1)])
    over = np.repeat(mix / mix.sum(axis=1, keepdims=True) - 0.4, 8, axis=0)
    places = (3 * near.reshape(-1, 1) + np.arange(3)).ravel(), np.repeat(np.arange(near.size), 3)
    matrix = sparse.csr_array((over.ravel(), places), (3 * schools, network.num_arcs))
    return with_rows(network, matrix, np.zeros(3 * schools))


def shifts(days: int, wards: int, patterns: int) -> netpivot.Network:
    """A pattern puts nurses on five shifts of a week. A spare nurse can help in the next ward, less well."""
    rng, shift = np.random.default_rng(6), np.arange(3 * days * wards).reshape(3 * days, wards)
    first, ward = rng.integers(0, days - 7, (patterns, 1)), rng.integers(0, wards, (patterns, 1))
    worked = 3 * (first + np.argsort(rng.random((patterns, 7)), axis=1)[:, :5]) + rng.integers(0, 3, (patterns, 1))
    arcs = [
        (shift.size, shift[worked, ward], rng.uniform(18, 24, (patterns, 1)), 4, 1, np.arange(patterns)[:, None]),
        (shift.size, shift, 45, np.inf, 1, -1),
        (shift, shift.size, 0, np.inf, 1, -1),
        *((shift, np.roll(shift, way, 1), 1, 2, 0.85, -1) for way in (1, -1)),
    ]
    return with_outside(arcs, -rng.integers(3, 12, shift.size))


MODELS = {
    "A refinery with fixed yields": lambda: refinery(52, 150, 400),
    "Lot sizing on shared machines": lambda: lot_sizing(400, 52, 20),
    "Empty containers": lambda: containers(60, 52, 5),
    "District heat and power": lambda: district_heat(1500, 12),
    "School places": lambda: school_places(5000, 80),
    "Nurses' shifts": lambda: shifts(182, 12, 12_000),
}
