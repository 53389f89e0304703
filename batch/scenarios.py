"""Scenario sweeps: each worker receives the base network once, solves it once, and starts every scenario from that."""

import threading
from dataclasses import dataclass
from typing import Any

from distributed import WorkerPlugin

from netpivot.batch.names import with_portable_names
from netpivot.batch.sources import Source, digest
from netpivot.engine.solution import Solution
from netpivot.engine.solve import solve
from netpivot.instances.formats.change_table import Changes, apply_changes
from netpivot.instances.network import Network

_installed: dict[str, list["Base"]] = {}  # workers that are threads of one process each install their own


class Base(WorkerPlugin):
    """As a plugin, the network also reaches workers that join or restart in mid-run."""

    def __init__(self, name: str, network: Network, time_limit: float | None) -> None:
        self.name, self.network, self.time_limit = name, with_portable_names(network), time_limit
        self._solution: Solution | None = None

    def setup(self, worker: Any) -> None:
        self._lock = threading.Lock()
        _installed.setdefault(self.name, []).append(self)

    def teardown(self, worker: Any) -> None:
        _installed[self.name].remove(self)

    def solution(self) -> Solution:
        with self._lock:
            if self._solution is None:
                self._solution = solve(self.network, device="cpu", time_limit=self.time_limit)
            return self._solution


@dataclass(frozen=True)
class Scenario:
    plugin: str
    base_fingerprint: str
    base_shape: tuple[int, int]
    changes: Changes

    def shape(self) -> tuple[int, int]:
        return self.base_shape

    def is_general(self) -> bool:
        return False  # it starts from the base's solution

    def fingerprint(self) -> str:
        return digest(
            self.base_fingerprint, *(part for name, pair in sorted(self.changes.items()) for part in (name, *pair))
        )

    def for_remote_worker(self) -> Source:
        return self

    def load(self) -> tuple[Network, Solution]:
        base = _installed[self.plugin][0]
        return apply_changes(base.network, self.changes), base.solution()
