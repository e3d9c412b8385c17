"""The manual's examples run, and its links lead somewhere."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def first_listing(page, language):
    return re.search(f"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.S)[1]


def test_the_first_qa_script_passes(tmp_path):
    script = tmp_path / "qa_my_link.py"
    script.write_text(first_listing("guides/first-flowgraph.md", "python"))
    result = subprocess.run([sys.executable, script], capture_output=True, text=True, cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    assert "Ran 1 test" in result.stderr


def test_the_link_file_in_the_manual_is_the_one_shipped():
    assert (
        first_listing("reference/link-files.md", "toml")
        in (ROOT / "examples/train.toml").read_text()
    )


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


def test_the_array_listings_run():
    listings = re.findall("```python\n(.*?)```", (ROOT / "docs/guides/arrays.md").read_text(), re.S)
    assert len(listings) == 2
    for listing in listings:
        exec(listing, {})
