"""Money, offers and work, whose gains are rates of exchange."""

import numpy as np

import netpivot
from benchmarks.shapes.parts import Group, complete, network_of, with_outside


def treasury(days: int, currencies: int) -> netpivot.Network:
    """Cash in several currencies that earns interest, is borrowed and is exchanged at a spread, to pay bills."""
    rng, purse = np.random.default_rng(1), np.arange(days * currencies).reshape(days, currencies)
    rate = np.exp(np.cumsum(0.003 * rng.normal(size=purse.shape), 0) + rng.normal(size=currencies))
    cash = np.round(rng.normal(20, 100, purse.shape) / rate, 2)
    cash[0] += 500 / rate[0]
    groups: list[Group] = [
        (purse[:-1], purse[1:], 0.0, 1e9, 1 + rng.uniform(0, 2e-4, currencies)),
        (purse[1:], purse[:-1], 0, 1e9, 0.999),
        (purse[-1], purse.size, -rate[-1], 1e9, 1),
    ]
    for way in (1, -1, 2, -2, 5):
        groups.append((purse, np.roll(purse, way, 1), 0, 150 / rate, 0.998 * rate / np.roll(rate, way, 1)))
    return with_outside(groups, cash, most=0)


def exchanges(tokens: int, pools: int) -> netpivot.Network:
    """A large amount of the second token is sold for the first, through pools whose rates worsen in six steps."""
    rng = np.random.default_rng(1)
    one = np.append(np.arange(1, tokens), rng.integers(1, tokens, pools - tokens + 1))
    other, price = (one * rng.random(pools) ** 4).astype(int), np.exp(rng.normal(size=tokens))
    tail, head = np.append(one, other), np.append(other, one)
    depth, skew = np.tile(np.exp(rng.normal(6, 1.5, pools)), 2), 0.004 * rng.normal(size=pools)
    rate = 0.997 * np.exp(np.append(skew, -skew)) * price[tail] / price[head]
    steps = tail, head, 0.0, depth / price[tail] / 6, rate * (1 - 0.004 * np.arange(6)[:, None])
    most = np.zeros(tokens + 1)
    most[1] = 1e5 / price[1]
    return network_of([steps, (0, tokens, -1.0, 1e12, 1)], np.append(np.zeros(tokens), -np.inf), supply_max=most)


def barter(traders: int) -> netpivot.Network:
    """As much trade as possible, along offers whose rates are near 1. Nobody has a supply."""
    rng, offers = np.random.default_rng(3), 8 * traders
    (tail, head), most = rng.integers(0, traders, (2, offers)), rng.integers(1, 1000, offers)
    return netpivot.Network(tail, head, -1, np.zeros(traders), most, gain=rng.uniform(0.9, 1.05, offers))


def advertising(advertisers: int, queries: int, bids: int) -> netpivot.Network:
    """Each query's views go to those who bid for it. A view uses up its price from the bidder's budget."""
    rng, query = np.random.default_rng(3), np.repeat(np.arange(queries), bids)
    bidder, price = (advertisers * rng.random(len(query)) ** 2).astype(int), rng.lognormal(0, 0.7, len(query))
    least = np.append(np.zeros(queries), -rng.uniform(20, 200, advertisers))
    most = np.append(rng.integers(1, 6, queries), np.zeros(advertisers))
    return netpivot.Network(query, queries + bidder, -price, least, gain=price, supply_max=most)


def blending(products: int, stocks: int) -> netpivot.Network:
    """Each product has three recipes, and each recipe takes equal amounts from four stocks."""
    rng = np.random.default_rng(3)
    tail = np.ravel([rng.permutation(stocks)[:4] for _ in range(3 * products)])
    recipe, profit, gain = np.arange(len(tail)) // 4, rng.uniform(1, 10, 3 * products), rng.uniform(0.7, 1, len(tail))
    least = np.append(np.zeros(stocks), -rng.uniform(20, 100, products))
    most = np.append(rng.uniform(200, 600, stocks), np.zeros(products))
    head = stocks + recipe // 3
    return netpivot.Network(tail, head, -profit[recipe], least, gain=gain, equal_set=recipe, supply_max=most)


def jobs_on_machines(machines: int, jobs: int) -> netpivot.Network:
    """The relaxation of a generalized assignment problem of Chu and Beasley's hard type D."""
    rng = np.random.default_rng(1)
    use = rng.integers(1, 101, (jobs, machines))
    cost = (111 - use + rng.integers(-10, 11, use.shape)).ravel()
    least, most = np.append(np.ones(jobs), -np.floor(0.8 * use.sum(0) / machines)), np.repeat([1.0, 0], use.shape)
    return netpivot.Network(*complete(jobs, machines), cost, least, gain=use.ravel() * 1.0, supply_max=most)
