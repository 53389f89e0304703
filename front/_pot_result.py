"""What `netpivot.pot.solve` returns."""

from dataclasses import dataclass
from typing import Any, ClassVar


@dataclass(frozen=True, eq=False, repr=False)
class OTResult:
    """With the attributes that POT's has for an exact solve."""

    value: Any
    plan: Any
    potentials: tuple[Any, Any]
    status: str
    value_quad: ClassVar[None] = None
    lazy_plan: ClassVar[None] = None
    log: ClassVar[None] = None

    @property
    def value_linear(self) -> Any:
        return self.value

    @property
    def potential_a(self) -> Any:
        return self.potentials[0]

    @property
    def potential_b(self) -> Any:
        return self.potentials[1]

    @property
    def marginal_a(self) -> Any:
        return self.plan.sum(1)

    @property
    def marginal_b(self) -> Any:
        return self.plan.sum(0)

    @property
    def marginals(self) -> tuple[Any, Any]:
        return self.marginal_a, self.marginal_b

    @property
    def sparse_plan(self) -> Any:
        """A tensor stays dense, as in POT."""
        if hasattr(self.plan, "new_tensor"):
            return self.plan
        if type(self.plan).__module__.startswith("cupy"):
            from cupyx.scipy.sparse import csr_matrix
        else:
            from scipy.sparse import csr_matrix
        return csr_matrix(self.plan)

    def __repr__(self) -> str:
        return f"OTResult(value={self.value}, plan of shape {tuple(self.plan.shape)}, status={self.status!r})"
