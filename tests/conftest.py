import os
import shutil
import signal
import subprocess
import sys
import threading
from collections import defaultdict
from pathlib import Path

import pytest

QUICK_SEEDS = 3
"""The seeds that a sweep over `seed` runs by default. The rest of it is `slow`."""


def pytest_configure():
    """A shell's background jobs ignore Ctrl-C, and so would the commands that the tests start."""
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.hookimpl(tryfirst=True)
def pytest_sessionstart(session):
    """Compile once, on all cores. `auto` also takes another way while kernels are missing."""
    if not hasattr(session.config, "workerinput"):
        subprocess.run([sys.executable, "-m", "changeover", "warm-up"], stdout=subprocess.DEVNULL, check=False)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    seen = defaultdict(dict)
    for item in items:
        if "seed" in (parameters := item.callspec.params if hasattr(item, "callspec") else {}):
            own = seen[item.path, item.originalname]
            if own.setdefault(parameters["seed"], len(own)) >= QUICK_SEEDS:
                item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session", autouse=True)
def state_folder(tmp_path_factory):
    """The commands note what they write in the user's state folder, which for the tests is a temporary one."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_STATE_HOME", str(tmp_path_factory.mktemp("state")))
        yield


@pytest.fixture
def benchmarks():
    """The folder of public instance files, which the project does not ship."""
    folder = os.environ.get("CHANGEOVER_BENCHMARKS")
    if not folder:
        pytest.skip("CHANGEOVER_BENCHMARKS does not name the folder of public instances")
    return Path(folder)


@pytest.fixture(scope="session")
def libreoffice(tmp_path_factory):
    """Has LibreOffice save workbooks in another format, and returns the new paths."""
    if not shutil.which("soffice"):
        pytest.skip("LibreOffice is not installed")
    profile = tmp_path_factory.mktemp("profile")

    def convert(paths, suffix):
        out = paths[0].parent / f"saved-{suffix}"
        command = ["soffice", f"-env:UserInstallation={profile.as_uri()}", "--headless", "--convert-to", suffix]
        subprocess.run([*command, "--outdir", out, *paths], check=True, capture_output=True, timeout=300)
        return [out / f"{path.stem}.{suffix}" for path in paths]

    return convert


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        pytest.skip("the tests of pages need Chromium on the PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as driver:
        flags = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
        yield driver.chromium.launch(executable_path=path, args=flags)
