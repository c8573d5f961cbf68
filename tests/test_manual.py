"""The README and the manual name only what is there: pages, headings, flags and public names."""

import contextlib
import re
import runpy

import pytest
from manual import FENCED, PAGES, each, text
from support import ROOT

from changeover.cli import COMMANDS, main
from changeover.generators import GENERATORS
from changeover.methods import METHODS

API = ROOT / "docs" / "api"
MAX_WORDS = 2500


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
