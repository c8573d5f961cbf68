import errno
import os
import time

import pytest
from numba.core.caching import IndexDataCacheFile

from changeover.kernels import caching, compiling


def halved(number):
    return number / 2 if number * 0.5 > 9 else number + 1


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a kernel as a new process would, for two signatures. Returns how many of them it had to compile."""
    monkeypatch.setattr(compiling, "cache_folder", lambda: str(tmp_path))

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


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("damage", DAMAGES)
def test_a_damaged_file_is_compiled_again_and_replaced(run, tmp_path, pattern, damage):
    assert (run(), run()) == (2, 0)
    for path in tmp_path.rglob(pattern):
        path.write_bytes(DAMAGES[damage](path.read_bytes()))
    assert run() > 0
    assert run() == 0


def test_code_that_is_filed_under_another_signature_is_not_run(run, tmp_path):
    run()
    first, second = tmp_path.rglob("*.nbc")
    contents = first.read_bytes(), second.read_bytes()
    first.write_bytes(contents[1])
    second.write_bytes(contents[0])
    assert (run(), run()) == (2, 0)


def test_a_full_disk_only_costs_the_cache(run, monkeypatch, caplog):
    def fail(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(IndexDataCacheFile, "_save_data", fail)
    assert (run(), run()) == (2, 2)
    assert caplog.text.count("Cannot keep the compiled code") == 1


def test_old_folders_are_removed_and_nothing_else(tmp_path):
    days = {f"{k:016x}": k / 10 for k in range(10)} | {"f" * 16: 15, "someone-elses": 99}
    for name, age in days.items():
        (tmp_path / name).mkdir()
        os.utime(tmp_path / name, (time.time() - age * 86400,) * 2)
    caching.remove_unused(tmp_path / f"{0:016x}")
    assert sorted(path.name for path in tmp_path.iterdir()) == [*list(days)[:8], "someone-elses"]
