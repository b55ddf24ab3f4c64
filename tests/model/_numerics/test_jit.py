"""A disk cache that is damaged, full or unwritable costs a compilation and nothing else."""

import errno
import importlib.util
import os
import pickle
import sys

import numba
import pytest
from numba.core import event

KERNELS = """
from gaia_asf._numerics.jit import kernel

@kernel
def triple(x):
    if x < 0:
        raise ValueError("negative")
    return 3 * x

@kernel
def six_times(x):
    return 2 * triple(x)
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Imports the kernels afresh, as a new process would, with their cache under `tmp_path`."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "some_kernels.py").write_text(KERNELS)

    def fresh_module():
        spec = importlib.util.spec_from_file_location("some_kernels", tmp_path / "some_kernels.py")
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "some_kernels", module)
        spec.loader.exec_module(module)
        return module

    return fresh_module


def has_to_compile(module):
    """Check the kernel's answer, and say whether numba compiled anything to give it."""
    with event.install_recorder("numba:compile") as compilations:
        assert module.six_times(7) == 42
    return len(compilations.buffer) > 0


def test_the_second_process_compiles_nothing(load):
    assert has_to_compile(load())
    assert not has_to_compile(load())


@pytest.mark.parametrize("files", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize(
    "damage",
    [
        pytest.param(lambda content: b"", id="empty"),
        pytest.param(lambda content: content[: len(content) // 2], id="truncated"),
        pytest.param(lambda content: bytes(len(content)), id="zeros"),
        pytest.param(lambda content: pickle.dumps((b"another", b"format")), id="another format"),
    ],
)
def test_a_damaged_cache_is_replaced(load, tmp_path, files, damage):
    load().six_times(7)
    (entry,) = (tmp_path / "cache").rglob(files)
    entry.write_bytes(damage(entry.read_bytes()))
    assert has_to_compile(load())
    has_to_compile(load())  # this one fills the cache again
    assert not has_to_compile(load())


def test_a_full_disk(load, monkeypatch):
    def no_space(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    module = load()
    monkeypatch.setattr(os, "replace", no_space)
    assert has_to_compile(module)
    assert not has_to_compile(module)


def test_no_folder_can_be_written(load, tmp_path, monkeypatch):
    (tmp_path / "cache").write_text("a file, where no folder can be made")
    monkeypatch.setattr(numba.config, "CACHE_LOCATOR_CLASSES", "UserProvidedCacheLocator")
    assert has_to_compile(load())
    assert not list(tmp_path.rglob("*.nbc"))


def test_a_fault_in_a_kernel_is_not_hidden(load):
    with pytest.raises(ValueError, match="negative"):
        load().triple(-1)
