"""Parsing on other threads while the caller works on what is already parsed.

All waiting for input stays on the caller's thread, and workers get only jobs that end by
themselves. So Ctrl-C, an error or an abandoned iterator never leaves a thread to wait for.
"""

import collections
import itertools
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from unsketch.errors import InputError
from unsketch.runtime.threads import thread_count

Job = TypeVar("Job")
Result = TypeVar("Result")


def map_ahead(
    work: Callable[[Job], Result], jobs: Iterable[Job], most_threads: int = 8
) -> Generator[Result, None, None]:
    """Yield ``work(job)`` for each job in order, with a few jobs under way at a time.

    Errors come in order too, whether from ``work`` or from ``jobs``.
    """
    jobs = iter(jobs)
    if thread_count() == 1:
        yield from map(work, jobs)
        return
    yield from map(work, itertools.islice(jobs, 1))  # A small file starts no thread.
    threads = min(thread_count(), most_threads)
    pool = ThreadPoolExecutor(threads, thread_name_prefix="unsketch-read")
    pending: collections.deque[Future[Result]] = collections.deque()
    try:
        for future in _submitted(pool, work, jobs):
            pending.append(future)
            if len(pending) > threads + 1:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def _submitted(
    pool: ThreadPoolExecutor, work: Callable[[Job], Result], jobs: Iterator[Job]
) -> Iterator[Future[Result]]:
    try:
        for job in jobs:
            yield pool.submit(work, job)
    except InputError as error:
        failed: Future[Result] = Future()
        failed.set_exception(error)
        yield failed
