from contextvars import Context

import scipy.linalg  # noqa: F401
from threadpoolctl import threadpool_limits

from netplan.runtime.threads import _blas, using_cores


def blas_threads():
    return {library["num_threads"] for library in _blas().select(user_api="blas").info()}


def test_calls_that_overlap_leave_blas_as_they_found_it():
    with threadpool_limits(2, "blas"):
        before = blas_threads()
        calls = [(Context(), using_cores(1)) for _ in range(2)]
        for context, call in calls:
            context.run(call.__enter__)
        for context, call in calls:
            assert blas_threads() == {1}
            context.run(call.__exit__, None, None, None)
        assert blas_threads() == before
