import shutil

import pytest
from support import folder

import changeover as co


@pytest.fixture
def read(tmp_path):
    """Reads a lone CSV file from its text, or a folder from its tables' texts."""

    def reading(jobs=None, /, settings=None, columns=None, ignore_unread=False, **tables):
        if jobs is None:
            shutil.rmtree(tmp_path / "plant", ignore_errors=True)
            path = folder(tmp_path, **tables)
        else:
            path = tmp_path / "export.csv"
            path.write_text(jobs)
        return co.read(path, settings=settings, columns=columns, ignore_unread=ignore_unread)

    return reading
