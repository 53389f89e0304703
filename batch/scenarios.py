"""Scenario sweeps: each worker receives and solves the base network once, and starts every scenario from its basis."""

import threading
from dataclasses import dataclass
from typing import Any, NamedTuple

from distributed import WorkerPlugin

from netpivot.batch.names import with_portable_names
from netpivot.batch.sources import Source, digest
from netpivot.engine.kept.solver import KeptSolver
from netpivot.engine.solution import Solution
from netpivot.engine.solve import solve
from netpivot.engine.solver import kept_solver
from netpivot.instances.changes import Changes, apply_changes
from netpivot.instances.commodities import changes as commodity_changes
from netpivot.instances.commodities.network import MultiCommodity
from netpivot.instances.network import Network

_installed: dict[str, list["Base"]] = {}  # workers that are threads of one process each install their own


class BaseCase(NamedTuple):
    solver: KeptSolver | None  # several commodities have only a warm start
    solution: Solution

    def solve(self, network: Network, options: dict[str, Any]) -> Solution:
        """From a copy of the basis, so that no answer depends on what else this worker has solved."""
        if self.solver is None:
            return solve(network, warm_start=self.solution, **options)
        return kept_solver(network, options).start_from(self.solver).solve()


class Base(WorkerPlugin):
    """As a plugin, the network also reaches workers that join or restart in mid-run."""

    def __init__(self, name: str, network: Network | MultiCommodity, options: dict[str, Any]) -> None:
        self.name, self.network = name, with_portable_names(network)
        self._options = {"device": "cpu"} | {name: options[name] for name in ("time_limit", "gap") if name in options}
        self._case: BaseCase | None = None

    def setup(self, worker: Any) -> None:
        self._lock = threading.Lock()
        _installed.setdefault(self.name, []).append(self)

    def teardown(self, worker: Any) -> None:
        _installed[self.name].remove(self)

    def case(self) -> BaseCase:
        with self._lock:
            options: dict[str, Any] = self._options
            if self._case is None and isinstance(self.network, MultiCommodity):
                self._case = BaseCase(None, solve(self.network, **options))
            elif self._case is None:
                solver = kept_solver(self.network, options)  # type: ignore[arg-type]
                self._case = BaseCase(solver, solver.solve())
            return self._case


@dataclass(frozen=True)
class Scenario:
    plugin: str
    base_fingerprint: str
    base_shape: tuple[int, int]
    changes: Changes

    def shape(self) -> tuple[int, int]:
        return self.base_shape

    def is_general(self) -> bool:
        return True  # a copy of the kept basis takes about as much memory as the barrier

    def fingerprint(self) -> str:
        return digest(
            self.base_fingerprint, *(part for name, pair in sorted(self.changes.items()) for part in (name, *pair))
        )

    def for_remote_worker(self) -> Source:
        return self

    def load(self) -> tuple[Network | MultiCommodity, BaseCase]:
        base = _installed[self.plugin][0]
        if isinstance(base.network, MultiCommodity):
            return commodity_changes.apply_changes(base.network, self.changes), base.case()
        return apply_changes(base.network, self.changes), base.case()
