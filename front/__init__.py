"""Network flows: minimum cost, transport, gains and equal-flow sets, side constraints, commodities and design.

The names in `__all__` and the modules `netpivot.networkx`, `netpivot.pot`, `netpivot.pulp` and `netpivot.scipy` are
public. All else is private.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING
from typing import Any as _Any

from netpivot.batch.version import VERSION as _VERSION
from netpivot.kernels.sources import remember as _remember_sources

__version__ = _VERSION
_remember_sources()

# Names load on first use, so that a local solve pays for neither dask, CuPy, pyarrow nor matplotlib.
_HOMES = {
    "CutTree": "engine.synthesis.cut_tree",
    "Design": "engine.synthesis.design",
    "DesignProblem": "instances.design_problem",
    "Distances": "instances.distances",
    "Explanation": "engine.analysis.explain",
    "Frontier": "engine.analysis.frontier",
    "InputError": "instances.errors",
    "MaxFlow": "engine.max_flow",
    "MultiCommodity": "instances.commodities.network",
    "Network": "instances.network",
    "NoSolutionError": "engine.solution",
    "Plan": "engine.transport.plan",
    "Result": "batch.result",
    "Sensitivity": "engine.analysis.sensitivity",
    "SideConstraint": "instances.side",
    "SideConstraints": "instances.side",
    "Solution": "engine.solution",
    "Solver": "engine.solver",
    "SolverError": "engine.solution",
    "Status": "engine.solution",
    "assignment": "engine.transport.solve",
    "cut_tree": "engine.synthesis.cut_tree",
    "explain": "engine.explain",
    "from_networkx": "instances.graphs",
    "from_sparse": "instances.graphs",
    "from_tables": "instances.formats.from_tables",
    "frontier": "engine.analysis.frontier",
    "generate": "instances.generators.names",
    "max_flow": "engine.max_flow",
    "plot": "_plot",
    "read": "instances.files",
    "read_design": "instances.formats.link_table",
    "read_solution": "_results",
    "sensitivity": "engine.analysis.sensitivity",
    "solve": "engine.solve",
    "solve_many": "batch.run",
    "solve_scenarios": "batch.run",
    "synthesize": "engine.synthesis.synthesize",
    "to_networkx": "instances.graphs",
    "transport": "engine.transport.solve",
    "verify": "engine.verify",
    "write": "instances.files",
    "write_solution": "_results",
}

__all__ = [
    "CutTree",
    "Design",
    "DesignProblem",
    "Distances",
    "Explanation",
    "Frontier",
    "InputError",
    "MaxFlow",
    "MultiCommodity",
    "Network",
    "NoSolutionError",
    "Plan",
    "Result",
    "Sensitivity",
    "SideConstraint",
    "SideConstraints",
    "Solution",
    "Solver",
    "SolverError",
    "Status",
    "assignment",
    "cut_tree",
    "explain",
    "from_networkx",
    "from_sparse",
    "from_tables",
    "frontier",
    "generate",
    "max_flow",
    "plot",
    "read",
    "read_design",
    "read_solution",
    "sensitivity",
    "solve",
    "solve_many",
    "solve_scenarios",
    "synthesize",
    "to_networkx",
    "transport",
    "verify",
    "write",
    "write_solution",
]

if _TYPE_CHECKING:
    from netpivot._plot import plot
    from netpivot._results import read_solution, write_solution
    from netpivot.batch.result import Result
    from netpivot.batch.run import solve_many, solve_scenarios
    from netpivot.engine.analysis.explain import Explanation
    from netpivot.engine.analysis.frontier import Frontier, frontier
    from netpivot.engine.analysis.sensitivity import Sensitivity, sensitivity
    from netpivot.engine.explain import explain
    from netpivot.engine.max_flow import MaxFlow, max_flow
    from netpivot.engine.solution import NoSolutionError, Solution, SolverError, Status
    from netpivot.engine.solve import solve
    from netpivot.engine.solver import Solver
    from netpivot.engine.synthesis.cut_tree import CutTree, cut_tree
    from netpivot.engine.synthesis.design import Design
    from netpivot.engine.synthesis.synthesize import synthesize
    from netpivot.engine.transport.plan import Plan
    from netpivot.engine.transport.solve import assignment, transport
    from netpivot.engine.verify import verify
    from netpivot.instances.commodities.network import MultiCommodity
    from netpivot.instances.design_problem import DesignProblem
    from netpivot.instances.distances import Distances
    from netpivot.instances.errors import InputError
    from netpivot.instances.files import read, write
    from netpivot.instances.formats.from_tables import from_tables
    from netpivot.instances.formats.link_table import read_design
    from netpivot.instances.generators.names import generate
    from netpivot.instances.graphs import from_networkx, from_sparse, to_networkx
    from netpivot.instances.network import Network
    from netpivot.instances.side import SideConstraint, SideConstraints


def __getattr__(name: str) -> _Any:
    if name in ("networkx", "pot", "pulp", "scipy"):
        return _import_module(f"netpivot.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'netpivot' has no attribute {name!r}")
    globals()[name] = getattr(_import_module(f"netpivot.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
