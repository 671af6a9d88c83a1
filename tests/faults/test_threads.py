"""Updating, reading and saving one sketch from several threads loses no update."""

import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import unsketch as us
from tests.faults.samples import EMPTY, add
from unsketch.streaming import updates

THREADS, ROUNDS = 4, 12
ROOMY = EMPTY | {"PrioritySample": lambda: us.PrioritySample(10_000)}  # It keeps every row.


@pytest.fixture(autouse=True)
def _many_switches(monkeypatch):
    monkeypatch.setattr(updates, "_QUEUE_LENGTH", 16)
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(interval)


def one_round(sketch, thread, turn):
    first = 1000 * (ROUNDS * thread + turn)
    for key in range(first, first + 10):
        add(sketch, key)
        add(sketch, f"text {key}", 3)
    add(sketch, list(range(first + 100, first + 120)), [2] * 20)


def state(sketch):
    if isinstance(sketch, us.PrioritySample):  # The order of rows is part of what it is.
        return sorted(map(str, sketch.keys)), sketch.sum().value
    return sketch


@pytest.mark.parametrize("kind", EMPTY)
def test_no_update_is_lost(kind):
    shared, expected = ROOMY[kind](), ROOMY[kind]()

    def work(thread):
        for turn in range(ROUNDS):
            one_round(shared, thread, turn)
            if turn % 4 == 3:
                shared.save("out.usk")
                shared + us.load("out.usk")

    with ThreadPoolExecutor(THREADS) as pool:
        list(pool.map(work, range(THREADS)))
    for thread in range(THREADS):
        for turn in range(ROUNDS):
            one_round(expected, thread, turn)
    assert state(shared) == state(expected)
    assert state(us.load("out.usk")) == state(expected), "the last save holds every update"


def test_a_saved_sketch_holds_all_of_an_update_or_none():
    sketch, keys = us.ExactRecovery(10), [1, 2, 3] * 100_000  # More than one piece.
    with ThreadPoolExecutor(2) as pool:
        running = [pool.submit(sketch.update, keys) for _ in range(4)]
        seen = set()
        while not all(future.done() for future in running):
            seen.add(tuple(us.from_bytes(sketch.to_bytes()).decode().values))
    assert seen <= {(), *((100_000 * done,) * 3 for done in range(1, 5))}
    assert sketch.decode().to_dict() == dict.fromkeys([1, 2, 3], 400_000)
