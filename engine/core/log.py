"""What `log=True` prints on standard error: a line for each stage, and then its progress."""

import sys

from netpivot.engine.solution import StageReport, format_gap

SECONDS_BETWEEN_LINES = 1.0


class Log:
    def __init__(self, is_on: bool, mark: str = "") -> None:
        self.is_on, self._mark, self._due = is_on, mark, 0.0

    def say(self, line: str) -> None:
        if self.is_on:
            print(f"{self._mark}{line}\n", end="", file=sys.stderr, flush=True)  # in one piece, since lanes share it

    def begin(self, stage: StageReport, is_nested: bool) -> None:
        self.say(f"{'  ' * is_nested}{stage.name}: {stage.reason}")

    def is_due(self, seconds: float) -> bool:
        return self.is_on and seconds >= self._due

    def progress(self, seconds: float, iterations: int, work: int, point: tuple[float, float] | None, end: str) -> None:
        """`point` is the objective and the primal infeasibility of the current flow, if there is one."""
        self._due = seconds + SECONDS_BETWEEN_LINES
        flow = "" if point is None else f"  objective {point[0]:<17.10g}  infeasibility {point[1]:<8.3g}"
        self.say(f"  {seconds:8.3f} s  iterations {iterations:<9,}  work {work:<8.3g}{flow}  {end}".rstrip())

    def search(self, seconds: float, nodes: int, standing: tuple[float | None, ...], end: str) -> None:
        """`standing` is the best plan's objective, the bound and the gap."""
        self._due, (objective, bound, gap) = seconds + SECONDS_BETWEEN_LINES, standing
        plan, share = ("none", "-") if gap is None else (f"{objective:.10g}", format_gap(gap))
        self.say(
            f"  {seconds:8.3f} s  nodes {nodes:<9,}  objective {plan:<17}  bound {bound:<17.10g}  gap {share:<8}  {end}"
        )
