"""The cache of compiled code, on toy kernels and a copy of the module that compiles them."""

import importlib
import shutil
import sys
import threading

import numba
import pytest
from numba.core import caching
from threadpoolctl import threadpool_info, threadpool_limits

from gaslmp.solver.core import compiled, cores

SOURCES = {
    "tolerances": "STEP = 1\n",
    "inner": "from toy.tolerances import STEP\n@kernel\ndef inner(x):\n    return x + STEP\n",
    "middle": "from toy.inner import inner\n@kernel\ndef middle(x):\n    return 10 * inner(x)\n",
    "outer": "from toy.middle import middle\n@kernel\ndef outer(x):\n    return -middle(x)\n",
}


@pytest.fixture
def toy(tmp_path, monkeypatch):
    folder = tmp_path / "toy"
    folder.mkdir()
    shutil.copy(compiled.__file__, folder)
    for name, source in SOURCES.items():
        (folder / f"{name}.py").write_text("from toy.compiled import kernel\n" + source)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    return folder


def run(name="inner"):
    """As a new process would: the kernel's value at 1, and whether it came from the cache."""
    try:
        kernel = getattr(importlib.import_module(f"toy.{name}"), name)
        return kernel(1), bool(kernel.stats.cache_hits)
    finally:
        for module in [each for each in sys.modules if each.partition(".")[0] == "toy"]:
            del sys.modules[module]


@pytest.mark.parametrize(("pattern", "share"), [("*.nbi", 0), ("*.nbi", 0.5), ("*.nbc", 0.5)])
def test_a_damaged_cache_is_compiled_again_and_mended(toy, pattern, share):
    assert run() == (2, False)
    (file,) = toy.rglob(pattern)
    file.write_bytes(file.read_bytes()[: int(share * file.stat().st_size)])
    assert [run(), run()] == [(2, False), (2, True)]


def test_a_cache_that_cannot_be_written_costs_only_time(toy, caplog):
    run()
    (index,) = toy.rglob("*.nbi")
    index.unlink()
    index.mkdir()
    assert run() == (2, False)
    assert "NUMBA_CACHE_DIR" in caplog.text


def test_kernels_run_with_no_folder_for_a_cache(toy, monkeypatch):
    monkeypatch.setattr(caching.CacheImpl, "_locator_classes", [])
    assert [run(), run()] == [(2, False), (2, False)]


@pytest.mark.parametrize(
    ("file", "old", "new"), [("tolerances", "1", "2"), ("inner", "x +", "2 +")]
)
def test_a_change_to_what_a_kernel_calls_voids_its_cache(toy, file, old, new):
    assert [run("outer"), run("outer")] == [(-20, False), (-20, True)]
    source = toy / f"{file}.py"
    source.write_text(source.read_text().replace(old, new))
    assert run("outer") == (-30, False)


@pytest.mark.parametrize("private", ["compiled._cache", "._load_overload", "runtime import rtsys"])
def test_the_cache_works_without_numbas_private_names(toy, private):
    source = toy / "compiled.py"
    assert private in source.read_text()
    source.write_text(source.read_text().replace(private, private + "_gone"))
    assert [run(), run()] == [(2, False), (2, True)]


def test_loading_from_the_cache_does_not_load_the_compiler(toy, monkeypatch):
    run()
    monkeypatch.delattr(caching.Cache, "load_overload")
    assert run() == (2, True)


def test_blas_has_its_threads_back_after_holds_that_overlap():
    def threads():
        return {each["num_threads"] for each in threadpool_info() if each["filepath"] in held}

    def other():
        with cores.serial_blas():
            entered.set()
            may_leave.wait()

    held = {library.filepath for library in cores._blas_libraries()[0]}
    if not held:
        pytest.skip("This BLAS has no limit that threads share.")
    entered, may_leave = threading.Event(), threading.Event()
    thread = threading.Thread(target=other, daemon=True)
    with threadpool_limits(2, "blas"):
        with cores.serial_blas(), cores.serial_blas():
            thread.start()
            entered.wait()
        while_held = threads()
        may_leave.set()
        thread.join()
        assert (while_held, threads()) == ({1}, {2})


def test_a_blas_with_a_limit_for_each_thread_is_restored_by_each(monkeypatch):
    class Library(threading.local):
        internal_api, num_threads = "mkl", 4

        def set_num_threads(self, threads):
            self.num_threads = threads

    def hold():
        with cores.serial_blas():
            seen.append(library.num_threads)
        seen.append(library.num_threads)

    library, seen = Library(), []
    monkeypatch.setattr(cores, "_blas_libraries", lambda: ([], [library]))
    with cores.serial_blas():
        thread = threading.Thread(target=hold)
        thread.start()
        thread.join()
        hold()
    assert [*seen, library.num_threads] == [1, 4, 1, 1, 4]
