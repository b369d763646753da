"""A bad cache costs a compile and nothing else. Each test has a small engine of its own."""

import importlib
import shutil
import sys
from pathlib import Path

import pytest

from mams_core.engine import compiling, kernel_cache, kernels

KERNEL = """
from small.compiling import compiled
from small.steps.adding import step

@compiled
def kernel(x):
    return step(x)
"""
STEP = """
from small.compiling import ONE, inlined

@inlined
def step(x):
    return x + ONE
"""


class Engine:
    def __init__(self, folder):
        self.folder = folder
        (folder / "steps").mkdir(parents=True)
        (folder / "kernel.py").write_text(KERNEL)
        (folder / "steps" / "adding.py").write_text(STEP)
        for module in (compiling, kernel_cache):
            shutil.copy(module.__file__, folder)
        self.edit("compiling.py", "mams_core.engine", "small")

    def edit(self, name, old, new):
        path = self.folder / name
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))

    def run(self):
        """As a new process would: the answer, and whether it had to be compiled."""
        importlib.invalidate_caches()
        try:
            kernel = importlib.import_module("small.kernel").kernel
            return kernel(10.0), not kernel.stats.cache_hits
        finally:
            for name in [name for name in sys.modules if name.split(".")[0] == "small"]:
                del sys.modules[name]

    def files(self):
        return list(self.folder.rglob("*.nb?"))


@pytest.fixture
def engine(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    engine = Engine(tmp_path / "small")
    assert engine.run() == (11, True)
    assert engine.files()
    return engine


def test_the_real_kernels_have_this_cache():
    assert kernels.play.stats.cache_path


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: bytes(len(data)),
        lambda data: data[:500] + bytes([data[500] ^ 1]) + data[501:],
    ],
    ids=["empty", "cut short", "zeros", "one bit"],
)
def test_a_damaged_file_is_replaced(engine, damage):
    for file in engine.files():
        file.write_bytes(damage(file.read_bytes()))
    assert [engine.run(), engine.run()] == [(11, True), (11, False)]


@pytest.mark.parametrize(
    "change",
    [("compiling.py", "np.float32(1)", "np.float32(2)"), ("steps/adding.py", "+ ONE", "+ 2")],
)
def test_a_change_in_another_file_reaches_the_kernel(engine, change):
    engine.edit(*change)
    assert [engine.run(), engine.run()] == [(12, True), (12, False)]


def test_a_full_disk_leaves_no_scraps_and_never_brings_back_an_older_kernel(engine, monkeypatch):
    def full(path, data):
        path.touch()
        raise OSError(28, "No space left on device")

    engine.edit("steps/adding.py", "+ ONE", "+ 2")
    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", full)
        assert engine.run() == (12, True)
    assert not list(engine.folder.rglob("*.tmp"))
    assert engine.run() == (12, True)


def test_a_file_that_can_be_neither_read_nor_replaced_is_passed_over(engine):
    for file in engine.files():
        file.unlink()
        file.mkdir()
    assert engine.run() == (11, True)
