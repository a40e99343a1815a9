"""The manual's links lead somewhere, and what it repeats of the program is current."""

import re

import pytest
from helpers import PROGRAM, ROOT, run
from options_page import options_page

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])


def prose_of(page):
    return re.sub(r"```.*?```", "", page.read_text(), flags=re.S)


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_each_link_leads_to_a_file_and_a_heading(page):
    broken = []
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose_of(page)):
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors_of(target)):
            broken.append(f"{name}#{anchor}")
    assert broken == []


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text()
    assert [page for page in ROOT.glob("docs/*.md") if f"(docs/{page.name})" not in readme] == []


def test_the_page_of_options_is_current():
    page = (ROOT / "docs/options.md").read_text()
    assert page == options_page(PROGRAM), "make it again with scripts/options_page.py"
    for command in re.findall(r"^## (\w+)", page, re.M):
        flags = re.findall(r"^  (--[\w-]+)", run(command, "--help").stdout, re.M)
        assert set(flags) <= set(re.findall(r"^\| `(--[\w-]+)", page, re.M))


@pytest.mark.parametrize("name", ["summary", "measure"])
def test_the_messages_that_are_explained_are_the_programs(name):
    sources = "".join(path.read_text() for path in ROOT.glob("src/**/*.[ch]pp"))
    sources = re.sub(r'"\s*"', "", sources)
    tables = re.findall(r"^\| It says \|.*?\n\n", prose_of(ROOT / f"docs/{name}.md"), re.M | re.S)
    cells = re.findall(r"^\| (.*?) \|", "".join(tables), re.M)
    quoted = [words for cell in cells for words in re.findall("`(.+?)`", cell)]
    assert len(quoted) > 20
    assert [part for words in quoted for part in words.split(" … ") if part not in sources] == []
