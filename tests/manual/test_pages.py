"""The README and the manual do what they say."""

import re
from pathlib import Path

import pytest

from manual.blocks import CODE, OUTPUT, Block, blocks_of, check_output, outputs_of

ROOT = Path(__file__).parents[2]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/**/*.md"))]
QUICK = {"index", "first-policy"}
NO_CODE = {"toml", "bibtex", "none"}


def pages_with_code():
    return [
        pytest.param(page, id=page.stem, marks=[] if page.stem in QUICK else pytest.mark.slow)
        for page in PAGES
        if any(block.is_run for block in blocks_of(page))
    ]


@pytest.mark.parametrize("page", pages_with_code())
def test_a_pages_code_runs_and_prints_what_it_shows(page, tmp_path):
    blocks = blocks_of(page)
    outputs = iter(outputs_of(blocks, tmp_path))
    for block in blocks:
        if block.is_run:
            printed = next(outputs)
        elif block.language in OUTPUT:
            check_output(block, printed)

    if page.parent.name == "tutorials":  # the reader makes each of the pictures
        pictures = re.findall(r"!\[.*\]\((.+)\)", page.read_text("utf-8"))
        assert {path.name for path in tmp_path.glob("*.png")} == set(pictures) != set()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_no_block_goes_unchecked_without_a_reason(page):
    last_code_ran = False
    for block in blocks_of(page):
        assert block.mark in ("", "not run", "file", "trained")
        if block.language in OUTPUT:
            assert last_code_ran, block.text
        elif block.language in CODE or block.mark == "not run":
            last_code_ran = block.is_run
        else:
            assert block.language in NO_CODE or block.language.startswith("{"), block.text


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_every_link_leads_to_a_file_and_a_heading(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text("utf-8"), flags=re.DOTALL)
    for link in re.findall(r"\]\((?!https:)([^)]+)\)", prose):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.+)", target.read_text("utf-8"), re.MULTILINE)
            slugs = [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]
            assert anchor in slugs, link


@pytest.mark.parametrize("name", ["index.md", "sb3.md"])
def test_a_page_opens_with_the_readmes_lines(name):
    assert blocks_of(ROOT / "docs" / name)[0].text == blocks_of(ROOT / "README.md")[0].text


def test_the_check_of_output_notices_a_wrong_number():
    shown = Block("trained", "agent", "text", "dp 0.55\nagent 1.00\n")
    check_output(shown, "dp   0.55\nagent 1.05\n")
    for printed in ("dp 0.56\nagent 1.00\n", "dp 0.55\nagent 2.00\n"):
        with pytest.raises(AssertionError):
            check_output(shown, printed)
