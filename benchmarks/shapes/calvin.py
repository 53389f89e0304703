"""CALVIN over several years, made from one. It has the size of the published models, but not their hydrology."""

import csv
import lzma
from collections.abc import Iterator
from pathlib import Path

INFLOW_FACTORS = (1.0, 0.8, 1.2, 0.9, 1.1)  # of successive years
HEADER = ("i", "j", "k", "cost", "amplitude", "lower_bound", "upper_bound")


def write_years(one_year: Path, years: int, target: Path) -> Path:
    """From the xz file of one year's links. Each reservoir's closing storage feeds its next year."""
    with lzma.open(one_year, "rt") as file:
        links = list(csv.reader(file))[1:]
    with open(target, "w", newline="") as file:
        csv.writer(file).writerows([HEADER, *_chained(links, years)])
    return target


def _place(node: str) -> str:
    """A node's name is its place, a dot and a date."""
    return node.partition(".")[0]


def _in_year(node: str, year: int) -> str:
    return node if node in ("SOURCE", "SINK") else f"{node}@{year}"


def _chained(links: list[list[str]], years: int) -> Iterator[tuple[str, ...]]:
    opening = {_place(head): (head, float(rest[-1])) for tail, head, *rest in links if tail == "INITIAL"}
    reservoirs = opening.keys() & {_place(tail) for tail, head, *_ in links if head == "FINAL"}
    for year in range(years):
        for tail, head, piece, cost, amplitude, lower, upper in links:
            if tail == "INITIAL" and year > 0 and _place(head) in reservoirs:
                continue
            end = _in_year(head, year)
            if head == "FINAL" and year < years - 1 and _place(tail) in reservoirs:
                first_month, storage = opening[_place(tail)]
                end, lower, upper = _in_year(first_month, year + 1), "0", str(max(storage, float(upper)))
            elif _place(tail) == "INFLOW" and lower == upper:
                lower = upper = f"{float(lower) * INFLOW_FACTORS[year % len(INFLOW_FACTORS)]:.6f}"
            yield _in_year(tail, year), end, piece, cost, amplitude, lower, upper
