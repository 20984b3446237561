"""Independent calls on all of a CPU's cores. XLA spreads only large arrays over them."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import Any

import jax

_MOST_THREADS = 8
"""Each holds its own working memory, and they share one interpreter."""


def usable_cores() -> int:
    """How many threads `side_by_side` uses."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, _MOST_THREADS)


def side_by_side(
    call: Callable[[Any], Any], parts: Sequence[Any], threads: int | None = None
) -> Iterator[Any]:
    """`map(call, parts)` on several threads. Whatever the calls share should be compiled already."""
    context, x64, threads = copy_context(), jax.config.values["jax_enable_x64"], threads or usable_cores()

    def as_the_caller(part: Any) -> Any:
        # A setting made by a `with` block belongs to its own thread.
        with jax.enable_x64(x64):
            return context.copy().run(call, part)

    if min(threads, len(parts)) < 2:
        yield from map(call, parts)
        return
    pool = ThreadPoolExecutor(threads)
    try:
        yield from pool.map(as_the_caller, parts)
    finally:
        pool.shutdown(cancel_futures=True)
