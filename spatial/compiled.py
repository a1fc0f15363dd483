"""Kernels compiled by numba, and kept on disk wherever that is possible.

With NUMBA_DISABLE_JIT=1 in the environment nothing is compiled, and a debugger can step through every kernel. The
results are the same to rounding, but only small cases finish in reasonable time.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import config, njit


def compiled(*, uncompiled: Callable[..., Any] | None = None, **options: Any) -> Callable[[Callable[..., Any]], Any]:
    """A decorator that compiles a function on its first call.

    Args:
        uncompiled: What to call instead while compilation is turned off. By default, the function itself.
        **options: Those of numba's `njit`.
    """

    def decorate(function: Callable[..., Any]) -> Any:
        if getattr(config, "DISABLE_JIT", False):
            # Kernels count on integers that wrap round and on quiet infinities, of which numpy would warn.
            return np.errstate(all="ignore")(uncompiled or function)
        try:
            return njit(cache=True, **options)(function)
        except RuntimeError:
            # With a read-only install and home there is no place for a cache, and each process compiles for itself.
            return njit(**options)(function)

    return decorate


def load_compiler(*_: None) -> None:
    """Start numba, as a task for a worker that would otherwise wait. The first compiled call takes half a second."""
    _nothing()


@compiled()
def _nothing() -> None:
    pass
