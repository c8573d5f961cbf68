import pytest
from studies import SOLVERS


@pytest.fixture
def solvers(tmp_path):
    (tmp_path / "mine.py").write_text(SOLVERS)
    return lambda name: f"{tmp_path / 'mine.py'}:{name}"
