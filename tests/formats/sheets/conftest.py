import shutil
import subprocess

import pytest
from support import folder

import changeover as co


@pytest.fixture
def read(tmp_path):
    """Reads a lone CSV file from its text, or a folder from its tables' texts."""

    def reading(jobs=None, /, settings=None, columns=None, **tables):
        if jobs is None:
            shutil.rmtree(tmp_path / "plant", ignore_errors=True)
            path = folder(tmp_path, **tables)
        else:
            path = tmp_path / "export.csv"
            path.write_text(jobs)
        return co.read(path, settings=settings, columns=columns)

    return reading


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
