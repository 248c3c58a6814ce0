"""Shares the chunks of a batch among threads. The kernels release the GIL."""

import functools
import os
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

T = TypeVar("T")


@functools.lru_cache(1)
def _helpers(count: int) -> ThreadPoolExecutor:
    """Kept from call to call: a new thread starts on its parent's core, and has yet to get its working memory."""
    return ThreadPoolExecutor(count, "neuralldpc-decode")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_helpers.cache_clear)


def chunks_of(count: int, unit: int, most_units: int = 1, threads: int = 1) -> list[slice]:
    """A range in whole units, but for its end. Chunks shrink towards it, so that threads finish together."""
    chunks, start = [], 0
    while start < count:
        share = most_units if threads == 1 else (count - start) // (2 * threads * unit)
        stop = min(start + unit * max(1, min(share, most_units)), count)
        chunks.append(slice(start, stop))
        start = stop
    return chunks


def in_parallel(work: Callable[[slice], T], chunks: list[slice], threads: int) -> list[T]:
    """`work` on each chunk. The caller is one of the threads, so it never waits for a helper to start."""
    if min(threads, len(chunks)) < 2:
        return [work(part) for part in chunks]
    waiting = deque(chunks)
    results: dict[int, T] = {}

    def take_chunks() -> None:
        try:
            while part := _next(waiting):
                results[part.start] = work(part)
        finally:
            waiting.clear()  # after an error or Ctrl-C, the others stop too

    pool = _helpers(threads - 1)
    futures = [pool.submit(take_chunks) for _ in range(min(threads, len(chunks)) - 1)]
    try:
        take_chunks()
    finally:
        started = [future for future in futures if not future.cancel()]
        wait(started)
    for future in started:
        future.result()
    return [results[part.start] for part in chunks]


def _next(waiting: deque[slice]) -> slice | None:
    try:
        return waiting.popleft()
    except IndexError:
        return None
