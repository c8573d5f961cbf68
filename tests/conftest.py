import os
from pathlib import Path

import pytest


@pytest.fixture
def benchmarks():
    """The folder of public instance files, which the project does not ship."""
    folder = os.environ.get("CHANGEOVER_BENCHMARKS")
    if not folder:
        pytest.skip("CHANGEOVER_BENCHMARKS does not name the folder of public instances")
    return Path(folder)
