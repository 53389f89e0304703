"""Which simplex method takes a network. Each is imported only when it is needed."""

from collections.abc import Iterator

from netpivot.engine.core.control import Method, Run
from netpivot.instances.facts import is_pure
from netpivot.instances.network import Network


def first_method(network: Network, run: Run, basis: object = None, exact: bool = False) -> Method:
    if is_pure(network):
        from netpivot.engine.pure.method import PureMethod

        return PureMethod(network, run, exact, basis)
    from netpivot.engine.generalized.method import GeneralizedMethod

    return GeneralizedMethod(network, run, basis)


def repair_methods(network: Network, run: Run) -> Iterator[Method]:
    """What to try, in turn, when a floating-point answer has failed verification."""
    from netpivot.engine.generalized.method import GeneralizedMethod

    if is_pure(network):
        yield first_method(network, run)
    for caution in (1, 2):
        yield GeneralizedMethod(network, run, caution=caution)
