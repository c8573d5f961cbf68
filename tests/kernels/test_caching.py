import errno
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

from changeover.kernels import caching, compiling

PACKAGE = Path(caching.__file__).parents[1]


def halved(number):
    return number / 2 if number * 0.5 > 9 else number + 1


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a kernel as a new process would, for two signatures. Returns how many of them it had to compile."""
    monkeypatch.setattr(caching, "cache_folder", lambda: str(tmp_path))

    def run():
        kernel = compiling.kernel(halved)
        assert (kernel(3), kernel(1.5)) == (4, 2.5)
        return sum(kernel.stats.cache_misses.values())

    return run


DAMAGES = {
    "empty": lambda content: b"",
    "truncated": lambda content: content[: len(content) // 2],
    "zeroed": lambda content: content[: len(content) // 2] + bytes(20) + content[len(content) // 2 + 20 :],
}


@pytest.mark.parametrize("damage", DAMAGES)
def test_a_damaged_file_is_compiled_again_and_replaced(run, tmp_path, damage):
    assert (run(), run()) == (2, 0)
    for path in tmp_path.rglob("*.code"):
        path.write_bytes(DAMAGES[damage](path.read_bytes()))
    assert run() > 0
    assert run() == 0


def test_code_that_is_filed_under_another_signature_is_not_run(run, tmp_path):
    run()
    first, second = tmp_path.rglob("*.code")
    contents = first.read_bytes(), second.read_bytes()
    first.write_bytes(contents[1])
    second.write_bytes(contents[0])
    assert (run(), run()) == (2, 0)


def test_a_full_disk_only_costs_the_cache(run, monkeypatch, caplog):
    def fail(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(Path, "write_bytes", fail)
    assert (run(), run()) == (2, 2)
    assert caplog.text.count("Cannot keep the compiled code") == 1


def test_old_folders_are_removed_and_nothing_else(tmp_path):
    days = {f"{k:016x}": k / 10 for k in range(10)} | {"f" * 16: 15, "someone-elses": 99}
    for name, age in days.items():
        (tmp_path / name).mkdir()
        os.utime(tmp_path / name, (time.time() - age * 86400,) * 2)
    caching.remove_unused(tmp_path / f"{0:016x}")
    assert sorted(path.name for path in tmp_path.iterdir()) == [*list(days)[:8], "someone-elses"]


def test_the_clean_up_stays_in_a_folder_of_its_own(tmp_path, monkeypatch):
    """Another program's folders may have names like ours, and be as old as those that we remove."""
    foreign, stale = tmp_path / ("a" * 16), tmp_path / "changeover-kernels" / ("b" * 16)
    link = stale.with_name("c" * 16)
    for folder in (foreign, stale):
        folder.mkdir(parents=True)
        (folder / "code").write_text("compiled")
        os.utime(folder, (0, 0))
    link.symlink_to(foreign)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    assert Path(caching.cache_folder.__wrapped__()).parent == stale.parent
    assert ((foreign / "code").exists(), stale.exists()) == (True, False)


@pytest.fixture
def copy(tmp_path):
    return shutil.copytree(PACKAGE, tmp_path / "changeover", ignore=shutil.ignore_patterns("__pycache__"))


@pytest.mark.parametrize(
    ("module", "matters"),
    [("kernels/engine/rules/loads.py", True), ("core/schedules/measures.py", True), ("cli/solve.py", False)],
)
def test_the_folder_is_named_after_the_source_that_matters(copy, module, matters):
    assert caching.folder_name(copy) == caching.folder_name(PACKAGE)
    with (copy / module).open("a") as file:
        file.write("LIMIT = 7\n")
    assert (caching.folder_name(copy) != caching.folder_name(PACKAGE)) == matters


@pytest.mark.slow
def test_a_kernel_follows_a_constant_from_two_modules_away(copy, tmp_path):
    (copy / "core" / "middle.py").write_text("from changeover.core.far import FAR\nNEAR = 2 * FAR\n")
    (copy / "kernels" / "probe.py").write_text(
        "from changeover.core.middle import NEAR\nfrom changeover.kernels.compiling import kernel\n"
        "@kernel\ndef probe():\n    return NEAR\n"
    )
    environment = os.environ | {"PYTHONPATH": str(tmp_path), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    command = [sys.executable, "-c", "from changeover.kernels.probe import probe; print(probe())"]
    for value in (1, 20):
        (copy / "core" / "far.py").write_text(f"FAR = {value}\n")
        assert int(subprocess.check_output(command, cwd=tmp_path, env=environment)) == 2 * value
