"""One row of a batch's results."""

from dataclasses import dataclass, fields


@dataclass(frozen=True, slots=True)
class Result:
    """`status` is a solve's status, or "error", with the cause in `error`. Every other row has been verified."""

    instance: str
    status: str
    objective: int | float | None = None
    iterations: int | None = None
    seconds: float | None = None
    error: str = ""
    variant: str = ""  # which of the compared option sets
    nodes: int | None = None
    arcs: int | None = None
    device: str = ""
    warm: bool = False
    message: str = ""  # why there is no optimum
    solution: str = ""  # the saved solution's file, within the output folder
    bound: int | float | None = None  # with whole flows or fixed costs, like `gap`
    gap: float | None = None


COLUMNS = tuple(field.name for field in fields(Result))


def as_dict(result: Result) -> dict[str, object]:
    return {name: getattr(result, name) for name in COLUMNS}
