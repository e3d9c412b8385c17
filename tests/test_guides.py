"""Each guide's `sh` listings run, and print the lines that its `text` listings show."""

import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path
from shutil import which

import pytest

ROOT = Path(__file__).parents[1]
NUMBER = r"\d+\.?\d*(?:e[-+]\d+)?"


def listings(page, language):
    return re.findall(f"```{language}\n(.*?)```", (ROOT / page).read_text(), re.S)


def run(script, directory):
    command = f"{sys.executable} -m gnuradio.dispersive"
    script = re.sub(r"^(gr-dispersive|\./run)", command, script, flags=re.M)
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8"}
    result = subprocess.run(["sh", "-ec", script], cwd=directory, **options)
    assert result.returncode == 0, result.stdout
    return result.stdout


def starts_as(printed, shown):
    """Figures may differ a little, since rounding follows the SIMD target."""
    words = [" ".join(re.sub(NUMBER, "#", line).split()) for line in (printed, shown)]
    got, expected = ([*map(float, re.findall(NUMBER, line))] for line in (printed, shown))
    return words[0].startswith(words[1]) and got[: len(expected)] == pytest.approx(expected, 0.1)


def follow(name, directory):
    page = f"docs/guides/{name}.md"
    (directory / "examples").symlink_to(ROOT / "examples")
    output = run("".join(listings(page, "sh")), directory)
    lines = iter(output.splitlines())
    for shown in "".join(listings(page, "text")).splitlines():
        assert any(starts_as(line, shown) for line in lines), f"{shown}\nis not in\n{output}"
    return page, output


@pytest.mark.parametrize("name", ["design-a-link", "two-radios", "own-detector"])
def test_a_file_comes_through(name, tmp_path):
    follow(name, tmp_path)
    assert (tmp_path / "copy.txt").read_text() == (tmp_path / "message.txt").read_text()


def test_vehicular_frames_reach_wireshark(tmp_path):
    page, _ = follow("receive-802.11p", tmp_path)
    assert b"Beacon 19" in (tmp_path / "road.pcap").read_bytes()
    if which("tshark"):
        command, shown = listings(page, "console")[0].removeprefix("$ ").split("\n", 1)
        assert shown in run(command, tmp_path)


def test_a_channel_is_sounded_and_replayed(tmp_path):
    page, output = follow("measured-channels", tmp_path)
    assert (tmp_path / "copy.txt").read_text() == (tmp_path / "letter.txt").read_text()
    assert (tmp_path / "path.png").stat().st_size and "100.0%" in output
    shown, printed = (
        tomllib.loads(re.search(r"\[channel\].*?doppler_hz.*?\n", text, re.S)[0])["channel"]
        for text in (listings(page, "toml")[0], output)
    )
    assert printed.pop("profile") == shown.pop("profile")
    assert printed == pytest.approx(shown, rel=0.05)
    exec(listings(page, "python")[0].replace("path.npz", os.fspath(tmp_path / "path.npz")), {})


def test_the_readmes_simulation_delivers_and_its_test_command_is_that_of_ci(tmp_path):
    commands = listings("README.md", "sh")[0]
    table = run(re.search(r"^\./run simulate.*", commands, re.M)[0], tmp_path)
    assert table.splitlines()[1].split()[5] == "100.0%"
    assert re.search("exec (.*)", (ROOT / ".ci/run").read_text())[1] in commands
