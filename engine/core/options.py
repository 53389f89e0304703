"""The options of a solve."""

import numbers
from dataclasses import dataclass
from typing import Literal, get_args

from netpivot.instances.errors import InputError, require_choice

MethodName = Literal["auto", "primal", "dual", "barrier"]
StartName = Literal["auto", "simplex", "max-flow", "shortest-paths", "windows", "cost-scaling", "transport"]
PivotName = Literal["auto", "single", "double"]
PricingName = Literal["auto", "block", "dantzig", "candidate", "first", "sifting"]
DeviceName = Literal["auto", "cpu", "gpu"]
STARTS: tuple[StartName, ...] = get_args(StartName)
GAP = 1e-4  # the share of its objective by which an optimal plan with whole flows or fixed costs may miss the best


@dataclass(frozen=True)
class Options:
    pivot: str = "auto"
    pricing: str = "auto"
    device: str = "auto"
    block_size: int | None = None
    time_limit: float | None = None
    method: str = "auto"
    start: str = "auto"
    gap: float = GAP

    def __post_init__(self) -> None:
        require_choice("method", self.method, get_args(MethodName))
        require_choice("start", self.start, get_args(StartName))
        require_choice("pivot", self.pivot, get_args(PivotName))
        require_choice("pricing", self.pricing, get_args(PricingName))
        require_choice("device", self.device, get_args(DeviceName))
        size, limit = self.block_size, self.time_limit
        if size is not None and not (isinstance(size, numbers.Integral) and size >= 1):
            raise InputError(f"block_size must be a whole number of at least 1, not {size!r}")
        if limit is not None and not (isinstance(limit, numbers.Real) and limit >= 0):
            raise InputError(f"time_limit must be a number of seconds, at least 0, not {limit!r}")
        if not (isinstance(self.gap, numbers.Real) and 0 <= self.gap <= 1):
            raise InputError(f"gap must be a share from 0 to 1, such as 0.01 for 1%, not {self.gap!r}")
        if self.device == "gpu" and self.pricing not in ("auto", "sifting"):
            raise InputError(f"the GPU prices by sifting, so device 'gpu' cannot go with pricing {self.pricing!r}")
        if self.method in ("dual", "barrier") and self.start != "auto":
            raise InputError(
                f"start {self.start!r} is for the primal simplex, so it cannot go with method {self.method!r}"
            )

    @property
    def request(self) -> str:
        """What the user has asked the route for: "dual", "barrier", or a start.

        Naming a part of the primal asks for "simplex".
        """
        if self.method in ("dual", "barrier"):
            return self.method
        return "simplex" if self.names_primal and self.start == "auto" else self.start

    @property
    def names_primal(self) -> bool:
        return {self.pivot, self.pricing, self.method} != {"auto"} or bool(self.block_size) or self.device == "gpu"

    @property
    def pricing_rule(self) -> str:
        return "sifting" if self.device == "gpu" else self.pricing

    @property
    def may_sift(self) -> bool:
        """If not, the user has named a textbook's pricing rule, and gets the textbook's start with it."""
        return self.pricing in ("auto", "sifting")
