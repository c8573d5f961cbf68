"""The README and the manual name only what is there: pages, headings, flags, public names and examples that run."""

import contextlib
import re
from pathlib import Path

import pytest

import changeover as co
from changeover.cli import COMMANDS, main
from changeover.generators import GENERATORS
from changeover.methods import METHODS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCED = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def text(page):
    return page.read_text(encoding="utf-8")


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.+)", FENCED.sub("", text(page)), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def leads_somewhere(page, link):
    path, _, anchor = link.partition("#")
    target = page.parent / path if path else page
    return target.exists() and (not anchor or anchor in anchors(target))


@each_page
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)]+)\)", text(page))
    assert [link for link in links if not leads_somewhere(page, link)] == []


@each_page
def test_files_of_the_project_exist(page):
    paths = re.findall(r"\b(?:scripts|tests|instances)/[\w./-]*\w", text(page))
    assert [path for path in paths if not (ROOT / path).exists()] == []


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"({page.relative_to(ROOT).as_posix()})" not in text(PAGES[0])] == []


def test_flags_exist(capsys):
    commands = [[module.__name__.rpartition(".")[2]] for module in COMMANDS]
    for words in commands + [["generate", kind] for kind in GENERATORS]:
        with contextlib.suppress(SystemExit):
            main([*words, "--help"])
    flag = re.compile(r"--[a-z][a-z-]*")
    named = {found for page in PAGES for found in flag.findall(text(page))}
    assert "--time-limit" in named
    assert named - set(flag.findall(capsys.readouterr().out)) == set()


def test_methods_and_public_names_are_described():
    described = set(re.findall(r"`([\w-]+)[`(]", "".join(map(text, PAGES))))
    assert {*METHODS, *co.__all__} - described == set()


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    ["README.md", "docs/exact.md", "docs/heuristics.md", "docs/python.md", "docs/own-rules.md", "docs/own-methods.md"],
)
def test_examples_run(name, monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    examples = [code for language, code in FENCED.findall(text(ROOT / name)) if language == "python"]
    exec("\n".join(examples), {})
    assert re.search(r"\(-?\d+,", capsys.readouterr().out), "each prints an objective"
