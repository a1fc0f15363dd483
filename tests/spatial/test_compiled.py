"""The decorator that compiles kernels."""

from numba.core.caching import CacheImpl

from spatial.compiled import compiled


def doubled(x):
    return 2 * x


def test_a_kernel_is_cached_where_it_can_be_and_runs_where_it_cannot(monkeypatch):
    assert compiled()(doubled).stats.cache_path
    monkeypatch.setattr(CacheImpl, "_locator_classes", [])
    kernel = compiled()(doubled)
    assert kernel(2) == 4
    assert kernel.stats.cache_path is None
