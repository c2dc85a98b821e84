import collections
import sys
import types

import numpy as np

from offhook.kernels.decorators import kernel
from offhook.kernels.jit import _warn_of_no_cache


def first(values):
    return values[0]


def test_variants_that_two_processes_save_at_once_keep_their_own_code(tmp_path, monkeypatch):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    one, other, later = (kernel(first).for_python for _ in range(3))
    assert one(np.array([7])) == 7
    # The other read the index before the one wrote it, and its own index was overwritten.
    monkeypatch.setattr(other._cache._cache_file, "_load_index", dict)
    monkeypatch.setattr(other._cache._cache_file, "_save_index", lambda _: None)
    assert other(np.array([0.5])) == 0.5
    later.compile(one.signatures[0])
    assert later.stats.cache_hits.total() == 1
    assert later.signatures == one.signatures
    assert later(np.array([7])) == 7


def test_a_cache_that_names_a_module_which_is_gone_is_replaced(tmp_path, monkeypatch):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    moved = types.ModuleType("moved")
    moved.Pair = collections.namedtuple("Pair", "left right", module="moved")
    with monkeypatch.context() as earlier_release:
        earlier_release.setitem(sys.modules, "moved", moved)
        assert kernel(first)(moved.Pair(3, 4)) == 3
    assert kernel(first)(np.array([7])) == 7


def test_kernels_run_where_no_folder_can_be_written(monkeypatch, caplog):
    def refuse(_):
        raise PermissionError

    monkeypatch.setattr("numba.core.caching._CacheLocator.ensure_cache_path", refuse)
    _warn_of_no_cache.cache_clear()
    assert kernel(first)(np.array([7])) == kernel(first)(np.array([7.0])) == 7
    [warning] = caplog.messages
    assert "NUMBA_CACHE_DIR" in warning


@kernel
def scaled(value, factor):
    return value * factor


def test_constant_arguments_share_one_compiled_kernel(tmp_path, monkeypatch):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))

    def caller(value):
        return scaled(value, 2) + scaled(value, 3) + scaled(value, value)

    assert kernel(caller)(4) == 36
    assert len(scaled.for_kernels.signatures) == 1
