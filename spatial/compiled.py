"""Kernels compiled by numba, and kept on disk wherever that is possible."""

from collections.abc import Callable
from typing import Any

from numba import njit


def compiled(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """With a read-only install and home there is no place for a cache, and each process compiles for itself."""

    def decorate(function: Callable[..., Any]) -> Any:
        try:
            return njit(cache=True, **options)(function)
        except RuntimeError:
            return njit(**options)(function)

    return decorate


def load_compiler(*_: None) -> None:
    """A task for a worker that would otherwise wait. The first compiled call takes half a second."""
    _nothing()


@compiled()
def _nothing() -> None:
    pass
