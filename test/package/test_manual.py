"""The manual's links lead somewhere, and the files and flags that it names exist."""

import re
from pathlib import Path

import pytest

from wsn_localization.cli.main import COMMANDS, main

ROOT = Path(__file__).parents[2]
PAGES = {page: page.read_text(encoding="utf-8") for page in ROOT.glob("*.md")}
PAGES |= {page: page.read_text(encoding="utf-8") for page in ROOT.glob("docs/**/*.md")}
FENCED = re.compile(r"^```.*?^```", re.DOTALL | re.MULTILINE)
FLAG = re.compile(r"(?<![\w-])--[a-z][a-z0-9-]*")
each_page = pytest.mark.parametrize("page", sorted(PAGES), ids=lambda page: page.name)


def links_of(page):
    """The file and the anchor of each link within the project."""
    for link in re.findall(r"\]\(([^)\s]+)\)", FENCED.sub("", PAGES[page])):
        if "://" not in link:
            path, _, anchor = link.partition("#")
            yield (page.parent / path).resolve() if path else page, anchor


def anchors_of(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", FENCED.sub("", PAGES[page]), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_every_link_leads_to_a_file_and_a_heading(page):
    broken = [
        f"{file.name}#{anchor}"
        for file, anchor in links_of(page)
        if not file.exists() or (anchor and anchor not in anchors_of(file))
    ]
    assert not broken


def test_every_page_can_be_reached_from_another():
    linked = {file for page in PAGES for file, _ in links_of(page) if file != page}
    assert {page for page in PAGES if page.parent != ROOT} <= linked


@each_page
def test_the_source_files_that_a_page_names_exist(page):
    named = set(re.findall(r"`([\w/]+/\w+\.py)`", PAGES[page]))
    places = (ROOT, ROOT / "wsn_localization", ROOT / "wsn_localization/estimators/default")
    missing = {name for name in named if not any((place / name).exists() for place in places)}
    assert not {name for name in missing if "foo" not in name}  # the example of a new sensor


@pytest.mark.parametrize("command", COMMANDS)
def test_the_manual_and_the_help_agree_on_the_flags(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    real = set(FLAG.findall(capsys.readouterr().out))
    manual = "\n".join(PAGES.values()).replace("\\\n", " ")
    examples = re.findall(rf"wsn-loc {command} ([^`#\n]*)", manual)
    assert set(FLAG.findall(" ".join(examples))) <= real
    assert real <= set(FLAG.findall(manual))


def test_the_manual_stays_short_and_its_pictures_small():
    written = [text for page, text in PAGES.items() if page.name != "parameters.md"]
    # Table rules and bullets are no words.
    assert sum(bool(re.search(r"\w", word)) for text in written for word in text.split()) <= 25_000
    assert max(picture.stat().st_size for picture in ROOT.glob("docs/pictures/*")) < 100_000
