"""A numba whose internals have moved costs a compilation and nothing else."""

import os
import subprocess
import sys

import pytest

PROBE = """
import sys
import numpy as np
from numba.core import caching, dispatcher

def broken(*arguments, **keywords):
    raise NotImplementedError

def after(cls, name, change):
    original = getattr(cls, name)
    def changed(self, *arguments, **keywords):
        original(self, *arguments, **keywords)
        change(self)
    setattr(cls, name, changed)

def asks(question):
    original = dispatcher.Dispatcher.compile
    def compile(self, signature):
        if self.py_func.__name__ == "triple":
            question(self._cache)
        return original(self, signature)
    dispatcher.Dispatcher.compile = compile

exec(sys.argv[1])
from gaia_asf._numerics.jit import kernel

@kernel
def triple(x):
    return np.full(1, 3 * x)[0]

print(triple(14), sum(triple.stats.cache_hits.values()))
"""
CHANGES = {
    "no cache can be made": "caching.FunctionCache.__init__ = broken",
    "its file has another name": "after(caching.Cache, '__init__', lambda c: vars(c).pop('_cache_file'))",
    "loading has another name": "del caching.Cache._load_overload",
    "entries are read otherwise": "caching.IndexDataCacheFile.load = caching.IndexDataCacheFile.flush = broken",
    "entries are kept otherwise": "caching.Cache._index_key = broken",
    "it is asked new things": "asks(lambda c: c.new(1) or c.load_overload(1, a=2))",
}


@pytest.fixture
def run(tmp_path):
    (tmp_path / "probe.py").write_text(PROBE)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    return lambda change="": subprocess.check_output(
        [sys.executable, tmp_path / "probe.py", change], env=environment, text=True
    ).split()


def test_the_cache_is_used_with_this_numba_and_with_a_later_one(run):
    assert run() == ["42", "0"]
    assert run() == ["42", "1"]
    assert run("from gaia_asf._numerics import jit_cache; jit_cache._SHORT_CUT_UP_TO = (0, 0)") == ["42", "1"]


@pytest.mark.parametrize("change", CHANGES)
def test_a_change_in_numba_falls_back_to_compiling(run, change):
    assert run(CHANGES[change]) == ["42", "0"]
