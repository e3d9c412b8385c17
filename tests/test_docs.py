"""The manual's examples run, and its links lead somewhere."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
from gnuradio.dispersive import Link

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def first_listing(page, language):
    return re.search(f"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.S)[1]


def test_the_first_qa_script_passes(tmp_path):
    script = tmp_path / "qa_my_link.py"
    script.write_text(first_listing("first-flowgraph.md", "python"))
    result = subprocess.run([sys.executable, script], capture_output=True, text=True, cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    assert "Ran 1 test" in result.stderr


def test_the_example_link_file_loads(tmp_path):
    (tmp_path / "train.toml").write_text(first_listing("link-files.md", "toml"))
    channel = Link.load(tmp_path / "train.toml").channel
    assert channel.max_doppler * 1.92e6 == pytest.approx(1621.5, rel=1e-3)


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
    listings = re.findall("```python\n(.*?)```", (ROOT / "docs/arrays.md").read_text(), re.S)
    assert len(listings) == 2
    for listing in listings:
        exec(listing, {})
