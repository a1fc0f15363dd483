"""Who gets the cores: our own threads, or worker processes, but never BLAS as well."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from threading import Lock
from typing import Any, TypeVar

from spatial.parallel import threads

T = TypeVar("T")


@cache
def core_count() -> int:
    """The cores that this process may use, which in a container may be fewer than the machine has."""
    import loky

    return loky.cpu_count()


@cache
def _keep_freed_memory() -> None:
    """Allocate and free one large block.

    glibc hands freed matrices back to the system, and pays for each page again, until it has freed a larger one.
    """
    bytes(30_000_000)


@cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


class _OneBlasThread:
    """A context in which BLAS has one thread.

    BLAS has one setting for the whole process, so the first call in limits it and the last one out restores it.
    """

    def __init__(self) -> None:
        self.lock = Lock()
        self.calls = 0
        self.restore = ExitStack()

    def __enter__(self) -> None:
        with self.lock:
            if not self.calls:
                # The controller's own `limit` takes several times as long, and a caller may come here for each plan.
                for library in _blas().lib_controllers:
                    self.restore.callback(library.set_num_threads, library.get_num_threads())
                    library.set_num_threads(1)
            self.calls += 1

    def __exit__(self, *_: Any) -> None:
        with self.lock:
            self.calls -= 1
            if not self.calls:
                self.restore.close()


_one_blas_thread = _OneBlasThread()


@contextmanager
def using_cores(count: int) -> Iterator[None]:
    """Give `count` threads to our kernels and one to BLAS.

    BLAS threads spin while they wait, which slows ours, and their number changes the order of sums, so
    that one seed would give different plans.
    """
    _keep_freed_memory()
    token = threads.set(count)
    try:
        with _one_blas_thread:
            yield
    finally:
        threads.reset(token)


def on_one_core(task: Callable[[Any, Any], T], shared: Any, item: Any) -> T:
    """Run a task as a worker does, with the other cores left to the other workers."""
    with using_cores(1):
        return task(shared, item)
