"""The README and the manual name only what is there: pages, headings, flags, public names and examples that run."""

import contextlib
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from changeover.cli import COMMANDS, main
from changeover.generators import GENERATORS
from changeover.methods import METHODS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").rglob("*.md"))]
API = ROOT / "docs" / "api"
PATHS = [ROOT / "docs" / "first-plan.md", ROOT / "docs" / "first-program.md"]
MAX_WORDS = 2500
FENCED = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def each(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.relative_to(ROOT).as_posix())


def text(page):
    return page.read_text(encoding="utf-8")


def examples(page, language):
    return [code for its_language, code in FENCED.findall(text(page)) if its_language == language]


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.+)", FENCED.sub("", text(page)), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def leads_somewhere(page, link):
    path, _, anchor = link.partition("#")
    target = page.parent / path if path else page
    return target.exists() and (not anchor or anchor in anchors(target))


@each(PAGES)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)]+)\)", text(page))
    assert [link for link in links if not leads_somewhere(page, link)] == []


@each(PAGES)
def test_files_of_the_project_exist(page):
    paths = re.findall(r"\b(?:scripts|tests|instances)/[\w./-]*\w", text(page))
    assert [path for path in paths if not (ROOT / path).exists()] == []


@pytest.mark.parametrize("overview", [ROOT / "README.md", ROOT / "docs" / "index.md"], ids=lambda page: page.name)
def test_the_overview_lists_every_page(overview):
    """The pages of the API have an overview of their own."""
    linked = {(overview.parent / path).resolve() for path in re.findall(r"\]\(([^)#]+\.md)", text(overview))}
    wanted = {*(ROOT / "docs").glob("*.md"), API / "index.md", ROOT / "CHANGELOG.md"} - {overview}
    assert {page.resolve() for page in wanted} - linked == set()


@each([page for page in PAGES if page.name != "CHANGELOG.md"])
def test_pages_are_short(page):
    words = [word for word in text(page).split() if re.search(r"\w", word)]
    assert len(words) <= MAX_WORDS, "split the page by topic"


def test_flags_exist(capsys):
    commands = [[module.__name__.rpartition(".")[2]] for module in COMMANDS]
    for words in commands + [["generate", kind] for kind in GENERATORS]:
        with contextlib.suppress(SystemExit):
            main([*words, "--help"])
    flag = re.compile(r"--[a-z][a-z-]*")
    named = {found for page in PAGES for found in flag.findall(text(page))}
    assert "--time-limit" in named
    assert named - set(flag.findall(capsys.readouterr().out)) == set()


def test_one_page_has_every_method():
    named = set(re.findall(r"`([\w-]+)`", text(ROOT / "docs" / "methods.md")))
    assert set(METHODS) - named == set()


def test_the_api_reference_is_current():
    current = runpy.run_path(str(ROOT / "scripts" / "api_reference.py"))["pages"]()
    committed = {page.name: text(page) for page in API.glob("*.md")}
    assert committed == current, "run `python scripts/api_reference.py`, and commit docs/api"


def test_the_api_reference_names_no_internal_module():
    assert [path for page in API.glob("*.md") for path in re.findall(r"changeover\.\w+\.[\w.]+", text(page))] == []


def run_beside_instances(command, folder):
    """Run as a reader would in a clone, in a process of its own, and with the package of this checkout."""
    shutil.copytree(ROOT / "instances", folder / "instances")
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run(
        command, cwd=folder, env=environment, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=600
    )
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.slow
@each([page for page in PAGES if examples(page, "python")])
def test_python_examples_run(page, tmp_path):
    """The blocks of a page are one program, so a later block may use the names of an earlier one."""
    (tmp_path / "example.py").write_text("\n".join(examples(page, "python")), encoding="utf-8")
    run_beside_instances([sys.executable, "example.py"], tmp_path)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("bash"), reason="the commands are written for a POSIX shell")
@each(PATHS)
def test_the_commands_of_the_first_steps_run(page, tmp_path):
    commands = examples(page, "sh")
    assert commands
    changeover = f'changeover() {{ {shlex.quote(sys.executable)} -m changeover "$@"; }}'
    run_beside_instances(["bash", "-e", "-c", "\n".join([changeover, *commands])], tmp_path)
