import queue
import threading

import pytest

from fidweave._models.tasks import Task, Tasks


@pytest.fixture
def loop():
    """Tasks, and a function that plays the interface thread until they have all ended."""
    calls = queue.Queue()
    tasks = Tasks(calls.put)

    def drain():
        while not tasks.idle:
            calls.get(timeout=60)()

    return tasks, drain


def until_stopped(control):
    assert control.cancel.wait(60)
    return "stale"


def test_a_new_request_replaces_the_stale_ones(loop):
    (tasks, drain), got = loop, []
    tasks.submit("key", Task(until_stopped, got.append, cancelled=lambda: got.append("cancelled")))
    for answer in ("skipped", "newest"):
        tasks.submit("key", Task(lambda _, answer=answer: answer, got.append))
    drain()
    assert got == ["newest"]


def test_a_patient_request_lets_the_running_one_deliver(loop):
    (tasks, drain), got = loop, []
    for answer in range(4):
        tasks.submit("key", Task(lambda _, answer=answer: answer, got.append, patient=True))
    drain()
    assert got == [0, 3]


def test_cancel_acts_at_once_but_spares_a_write(loop):
    (tasks, drain), got, owner, go = loop, [], object(), threading.Event()
    tasks.submit(
        (owner, "run"), Task(until_stopped, got.append, "Running", cancelled=lambda: got.append("cancelled"))
    )
    tasks.submit((owner, "write"), Task(lambda _: go.wait(60), got.append, "Writing", essential=True))
    tasks.cancel_owned(owner)
    assert got == ["cancelled"]
    assert [task.label for task in tasks.shown.values()] == ["Writing"]
    go.set()
    drain()
    assert got == ["cancelled", True]


def test_a_failure_is_delivered_on_the_interface_thread(loop):
    (tasks, drain), got = loop, []
    tasks.failed.subscribe(lambda error: got.append((type(error), threading.current_thread())))
    tasks.submit("key", Task(lambda _: 1 / 0, got.append))
    drain()
    assert got == [(ZeroDivisionError, threading.current_thread())]


def test_the_time_left_leaves_out_the_start_of_the_workers():
    task = Task(print, print)
    task.advance(0, now=0)
    task.advance(0.1, now=5)
    assert task.seconds_left(5) is None
    task.advance(0.4, now=8)
    assert task.seconds_left(8) == pytest.approx(6)
