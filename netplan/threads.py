"""Who gets the cores: the router's threads, or worker processes, but never BLAS as well."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any

routing_threads: ContextVar[int] = ContextVar("routing_threads", default=1)


@cache
def core_count() -> int:
    import loky

    return loky.cpu_count()


@cache
def _blas() -> Any:
    import numpy  # noqa: F401  (the controller only finds libraries that are loaded)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def using_cores(count: int) -> Iterator[None]:
    """Give `count` threads to routing and one to BLAS.

    BLAS threads spin while they wait, which slows the router, and their number changes the order of sums, so
    that one seed would give different plans.
    """
    token = routing_threads.set(count)
    try:
        with _blas().limit(limits=1, user_api="blas"):
            yield
    finally:
        routing_threads.reset(token)
