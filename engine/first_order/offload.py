"""An epoch of PDHG on the GPU, where that was demanded or is forecast to pay."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from netpivot.engine.core.run import Run
from netpivot.engine.first_order.steps import Epoch, StepVectors, take_steps
from netpivot.instances.arrays import Array
from netpivot.kernels.forecasts import for_pdhg
from netpivot.kernels.pdhg_gpu import Columns, GpuSteps

CHECKED_STEPS = 4  # in the first round on a device, which the CPU makes too


def take_on_gpu(run: Run, epoch: Epoch, steps: int, epochs_left: int, longest: int) -> bool:
    """Whether the GPU has taken the steps. If not, as after any failure, the vectors are as they were.

    No row or column has more than `longest` entries.
    """
    device, (tail, _, _, by_set, arcs, sets, nodes) = run.device, epoch
    size = 2 * len(tail) + len(by_set.value) + len(nodes.cost)
    device.consider(forecast := for_pdhg(size, longest, epochs_left, steps))
    pause = partial(run.pause, "estimate")
    if device.takes(forecast) and not device.has_checked("pdhg"):
        device.on_gpu("pdhg", _pieces(run, epoch, CHECKED_STEPS), partial(_on_cpu, epoch, CHECKED_STEPS), pause)
    if not device.takes(forecast):
        return False
    on_cpu, cpu_seconds = partial(_on_cpu, epoch, steps), forecast.on_cpu / epochs_left
    found = device.on_gpu("pdhg", _pieces(run, epoch, steps), on_cpu, pause, cpu_seconds)
    if found is not None:
        ends = np.cumsum([len(arcs.cost), len(sets.cost), len(nodes.cost)])
        arcs.trial[:], sets.trial[:], nodes.trial[:], nodes.slope[:] = np.split(found, ends)
    return found is not None


def _pieces(run: Run, epoch: Epoch, steps: int) -> Iterator[Array | None]:
    if run not in (residents := run.device.residents):
        residents[run] = GpuSteps()
    matrix = Columns(epoch.tail, epoch.head, epoch.gain, *epoch.by_set[:3])
    yield from residents[run].take_epoch(matrix, epoch.arcs, epoch.sets, epoch.nodes, steps)


def _on_cpu(epoch: Epoch, steps: int) -> Array:
    """What the GPU should find, worked out on copies."""
    arcs, sets, nodes = (StepVectors(*map(np.copy, own)) for own in (epoch.arcs, epoch.sets, epoch.nodes))
    take_steps(epoch.tail, epoch.head, epoch.gain, epoch.by_set, arcs, sets, nodes, 0, steps)
    nodes.slope[0] = 0.0
    return np.concatenate([arcs.trial, sets.trial, nodes.trial, nodes.slope])
