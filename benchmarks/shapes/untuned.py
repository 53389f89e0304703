"""Applications on which nothing has been tuned. They were raced once they were written, at these sizes.

To keep it so, no test uses them, and no change is judged by them. One that has guided a change moves to another file.
"""

import numpy as np

import netpivot
from benchmarks.shapes.parts import WIDE, Group, joined, lattice, network_of, planar, with_entries, with_outside


def escape_routing(side: int, layers: int) -> netpivot.Network:
    """Wires lead the pins in the middle of a circuit board to its edge. No two may share a point of the grid."""
    rng, point = np.random.default_rng(0), np.arange(layers * side * side).reshape(layers, side, side)
    (tail, head), way_out, edge = lattice(layers, side, side), point.size, 2 * point.size
    is_via = np.abs(tail - head) == side * side
    field = point[0, side // 4 : -side // 4 : 3, side // 4 : -side // 4 : 3].ravel()
    pins = rng.choice(field, len(field) // 2, replace=False)
    is_open = rng.random(point.size) > 0.05
    is_open[pins] = True
    rim = np.setdiff1d(point, point[:, 1:-1, 1:-1])
    groups: list[Group] = [
        (np.flatnonzero(is_open), way_out + np.flatnonzero(is_open), 0, 1),
        (way_out + tail, head, np.where(is_via, 8, 1), 1),
        (way_out + rim, edge, 0, 1),
        (pins, edge, 10 * side, 1),  # a pin that is left for a jumper
    ]
    return network_of(groups, np.bincount(pins, minlength=edge + 1) - len(pins) * (np.arange(edge + 1) == edge))


def street_sweeping(junctions: int) -> netpivot.Network:
    """A sweeper's shortest round, which passes every kerb that is due, in the direction of the traffic."""
    rng = np.random.default_rng(0)
    tail, head, length = planar(rng, junctions, longest=2)
    is_wrong_way = rng.random(len(tail)) < 0.2  # which takes a detour
    is_due = ~is_wrong_way & (rng.random(len(tail)) < 0.4)
    seconds = (30 * length * np.where(is_wrong_way, 4, 1)).astype(int) + 1
    return netpivot.Network(tail, head, seconds, np.zeros(junctions, int), WIDE, is_due.astype(int))


def project_crashing(tasks: int) -> netpivot.Network:
    """The dual of paying to shorten a project's tasks, where each day that the whole lasts has its price.

    A task is two arcs that earn its duration: the normal one up to the price of a day saved, and the shortest beyond.
    """
    rng, task, day_price = np.random.default_rng(0), np.arange(tasks), 20_000
    finish, kick_off, handover = tasks + task, 2 * tasks, 2 * tasks + 1
    normal, later = rng.integers(2, 40, tasks), task[:, None] + rng.integers(1, tasks // 50, (tasks, 3))
    is_last = later >= tasks
    groups: list[Group] = [
        (task, finish, -normal, rng.integers(10, 400, tasks)),
        (task, finish, -np.ceil(normal * rng.uniform(0.4, 0.9, tasks)).astype(int), WIDE),
        (finish[:, None], np.where(is_last, handover, later), 0, WIDE),
        (kick_off, np.setdiff1d(task, later), 0, WIDE),
    ]
    return network_of(groups, np.append(np.zeros(2 * tasks, int), [day_price, -day_price]))


def waste(towns: int, plants: int, months: int) -> netpivot.Network:
    """Sorting plants split refuse in fixed shares, into what is sold and what is burnt or buried.

    In each year, the landfills of each of ten regions may take only so much.
    """
    rng, node = np.random.default_rng(0), np.arange(months * (towns + 2 * plants)).reshape(months, -1)
    town, gate, residue, outside = node[:, :towns], node[:, towns:-plants], node[:, -plants:], node.size
    distance = 100 * np.linalg.norm(rng.random((towns, 1, 2)) - rng.random((plants, 2)), axis=2)
    near = distance.argsort(axis=1)[:, :5]
    refuse = rng.lognormal(3, 0.8, towns) * rng.uniform(0.8, 1.2, town.shape)
    share, sorted_share = refuse.sum() / gate.size, rng.uniform(0.25, 0.55, plants)
    groups: list[Group] = [
        (residue, outside, rng.uniform(20, 40, plants), np.inf, 1, -1),
        (gate, residue, 12, 0.5 * share, 2 * (1 - sorted_share), gate),
        (gate, outside, -rng.uniform(40, 120, (months, 1)) * sorted_share, np.inf, 1, gate),
        (gate, residue, 3, np.inf, 1, -1),
        (residue, outside, rng.uniform(60, 90, plants), share * rng.uniform(0, 0.8, plants), 1, -1),
        (residue[:-1], residue[1:], 2, share, 0.98, -1),
        (residue, outside, 250, np.inf, 1, -1),
        (town[:, :, None], gate[:, near], np.take_along_axis(distance, near, 1), np.inf, 1, -1),
    ]
    network = with_outside(groups, np.hstack([refuse, 0 * gate, 0 * residue]))
    region_year = np.arange(months)[:, None] // 12 * 10 + np.arange(plants) % 10
    buried = np.arange(gate.size).reshape(gate.shape)
    return with_entries(network, region_year, buried, 1, 0.3 * share * 12 * plants / 10)


def charging(cars: int, streets: int) -> netpivot.Network:
    """Cars charge by the quarter hour while they are parked, within what each street's cable carries."""
    rng, slots, car = np.random.default_rng(0), 96, np.arange(cars)
    arrive, stay, street = rng.integers(0, slots, cars), rng.integers(8, 48, cars), rng.integers(0, streets, cars)
    owner, waited = np.nonzero(np.arange(stay.max()) < stay[:, None])
    slot, need = (arrive[owner] + waited) % slots, np.minimum(rng.gamma(3, 6, cars), 1.5 * stay)
    tariff = 0.2 + 0.1 * np.sin(2 * np.pi * np.arange(slots) / slots) + rng.normal(0, 0.01, slots)
    power, efficiency = rng.choice([0.9, 1.85, 2.75], cars), rng.uniform(0.85, 0.95, cars)
    groups: list[Group] = [
        (cars + slot, owner, 0.0005 * waited, power[owner], efficiency[owner], -1),
        (cars + slots, cars + np.arange(slots), tariff, 1.4 * need.sum() / slots, 0.98, -1),
        (cars + slots, car, 1, np.inf, 1, -1),  # a fast charger elsewhere
    ]
    network, cable = with_outside(groups, np.append(-need, np.zeros(slots))), 1.5 * need.sum() / (slots * streets)
    return with_entries(network, street[owner] * slots + slot, np.arange(len(owner)), 1, cable)


def blood_banks(hospitals: int, weeks: int) -> netpivot.Network:
    """Platelets of four groups keep for five days. A standing order brings the same on each weekday of a month."""
    rng, days, shelf_life = np.random.default_rng(0), 7 * weeks, 5
    stock = np.arange(days * hospitals * 4 * shelf_life).reshape(days, hospitals, 4, shelf_life)
    ward = stock.size + np.arange(days * hospitals * 4).reshape(days, hospitals, 4)
    centre, weekday = stock.size + ward.size, np.flatnonzero(np.arange(days) % 7 < 5)
    need = rng.poisson(rng.lognormal(2.5, 0.7, (hospitals, 1)) * np.array([0.44, 0.42, 0.1, 0.04]), ward.shape)
    donor, patient = joined([(0, np.arange(4)), (1, [1, 3]), (2, [2, 3]), (3, 3)])  # the groups O, A, B and AB
    order = weekday[:, None, None] // 28 * hospitals * 4 + np.arange(hospitals * 4).reshape(hospitals, 4)
    groups: list[Group] = [
        (centre, stock[weekday, ..., 0], np.array([115, 100, 100, 100]), np.inf, 1, order),
        (centre, stock[..., 1], 260, np.inf, 1, -1),
        (stock[:-1, ..., :-1], stock[1:, ..., 1:], 1, np.inf, 0.99, -1),
        (stock[:-1, ..., 1:-1], np.roll(stock, 1, 1)[1:, ..., 2:], 15, 4, 0.97, -1),
        (stock[:, :, donor], ward[:, :, patient, None], 20 * (donor != patient)[:, None], np.inf, 1, -1),
        (stock[..., -1], centre, 10, np.inf, 1, -1),
        (stock[-1, ..., :-1], centre, 0, np.inf, 1, -1),
    ]
    return with_outside(groups, np.append(np.zeros(stock.size), -need))


PURE = {
    "Escape routing on a circuit board": lambda: escape_routing(180, 2),
    "Street sweeping": lambda: street_sweeping(60_000),
    "Crashing a project": lambda: project_crashing(30_000),
}
WITH_SETS_OR_ROWS = {
    "Sorting refuse, with quotas for landfills": lambda: waste(500, 50, 36),
    "Charging cars under cables' limits": lambda: charging(4000, 60),
    "Platelets by standing order": lambda: blood_banks(10, 16),
}
