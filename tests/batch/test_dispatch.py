"""How jobs are drawn, grouped, ordered and placed on workers."""

import threading
import time
from dataclasses import replace

import numpy as np

import netpivot
from netpivot.batch import dispatch, run, work
from netpivot.batch.files import Generated
from netpivot.batch.roster import Roster
from netpivot.batch.sources import InMemory, transport_source
from netpivot.instances.generators.names import expand

SMALL = netpivot.Network([0, 0], [1, 1], [1, 5], [3, -3], [2, 9], node_names=["a", "b"])


def test_an_iterator_is_drawn_a_window_at_a_time(client, monkeypatch):
    monkeypatch.setattr(run, "WINDOW_NETWORKS", 50)
    finished, ahead = [0], []

    def networks():
        for amount in range(300):
            ahead.append(amount - finished[-1])
            yield SMALL.replace(supply=[amount, -amount], capacity=None)

    rows = netpivot.solve_many(networks(), client, progress=lambda done, known: finished.append(done))
    assert [row.objective for row in rows] == list(range(300)) and max(ahead) < 50


def jobs_for(names, **options):
    return [
        work.Job(
            index,
            name,
            "",
            name,
            Generated(name),
            Generated(name).shape(),
            options,
            False,
            Generated(name).is_general(),
        )
        for index, name in enumerate(names)
    ]


def test_largest_first_and_tiny_ones_together():
    groups = dispatch.make_groups(jobs_for(["netgen-8:5a"] * 400 + ["netgen-8:12a", "netgen-8:15a"]), threads=1)
    assert [(group[0].label, len(group)) for group in groups] == [("netgen-8:15a", 1), ("netgen-8:12a", 1)] + [
        ("netgen-8:5a", 100)
    ] * 4


def test_a_job_that_may_run_the_barrier_is_given_room_for_it():
    pure, gains, sets = (job.memory for job in jobs_for(["netgen-8:12a", "netgen-gain:12a", "planted-10:35970a"]))
    assert min(gains, sets) > 4 * pure and jobs_for(["netgen-gain:12a"], method="dual")[0].memory == pure
    assert jobs_for(["netgen-8:12a"], method="barrier")[0].memory == gains
    assert [InMemory(own).is_general() for own in (SMALL, SMALL.replace(gain=0.9))] == [False, True]


def test_giants_take_turns_on_one_machine_and_on_one_worker(client, monkeypatch):
    jobs, in_flight = jobs_for(expand("netgen-8:11")), []
    dispatcher = dispatch.Dispatcher(Roster(client, True, False), memory=int(1.5 * jobs[0].memory))
    real = dispatcher._submit
    monkeypatch.setattr(
        dispatcher, "_submit", lambda group: (in_flight.append(len(dispatcher._in_flight)), real(group))[1]
    )
    assert len(list(dispatcher.run(jobs))) == 5 and in_flight == [0] * 5

    gate, inside, seen = work.MemoryGate(), [], []

    def giant():
        with gate.room_for(6, limit=10):
            inside.append(1)
            time.sleep(0.02)
            seen.append(len(inside))
            inside.pop()

    threads = [threading.Thread(target=giant) for _ in range(4)]
    for action in (threading.Thread.start, threading.Thread.join):
        list(map(action, threads))
    assert seen == [1] * 4


def test_only_work_that_demands_a_gpu_asks_for_one(client):
    (roster := Roster(client, True, False)).update()
    small, large = jobs_for(["netgen-8:8a", "netgen-sr:16a"])
    points = replace(small, source=transport_source((*np.ones((2, 3000)), netpivot.Distances(*np.ones((2, 3000))))))
    demanding = replace(small, options={"device": "gpu"})
    assert roster.place(demanding)[0].resources == {}
    next(iter(roster.workers.values()))["resources"] = {"GPU": 1}
    assert [roster.place(job)[0].resources for job in (small, large, points, demanding)] == [{}, {}, {}, {"GPU": 1}]
