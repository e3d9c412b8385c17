"""./run in a scratch checkout of one source file, with stand-ins for whatever installs."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PROJECT = """cmake_minimum_required(VERSION 3.22)
project(scratch CXX)
option(DISPERSIVE_WERROR "" OFF)
add_compile_options(-Wall $<$<BOOL:${DISPERSIVE_WERROR}>:-Werror>)
add_library(scratch clean.cc warns.cc)
"""


def script(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)


@pytest.fixture
def checkout(tmp_path):
    shutil.copytree(ROOT / "scripts", tmp_path / "scripts")
    for name in ("run", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path)
    for installer in ("apt-get", "sudo"):
        script(tmp_path / "bin" / installer, f'echo "$@" >>{tmp_path}/installed')
    script(tmp_path / "bin/dpkg-query", "echo installed")
    script(tmp_path / ".venv/bin/python", f'echo "$@" >>{tmp_path}/ran')
    return tmp_path


def run(checkout, *arguments):
    environment = {"PATH": f"{checkout}/bin:{os.environ['PATH']}"}
    command = [checkout / "run", *arguments]
    return subprocess.run(command, env=environment, capture_output=True, text=True)


def test_warnings_fail_only_the_tests_and_nothing_else_is_compiled_again(checkout):
    (checkout / "CMakeLists.txt").write_text(PROJECT)
    (checkout / "clean.cc").write_text("void clean() {}\n")
    (checkout / "warns.cc").write_text("void warns() { int unused; }\n")
    as_released = ["cmake", "-S.", "-Bbuild", "-GNinja", "-DDISPERSIVE_WERROR=ON"]
    subprocess.run(as_released, cwd=checkout, check=True, capture_output=True)

    assert run(checkout, "demo").returncode == 0
    for _ in range(2):
        result = run(checkout, "test", "-x")
        assert result.returncode == 1 and "unused" in result.stderr
        assert "clean.cc" not in result.stderr
    assert "-m pytest" not in (checkout / "ran").read_text()
    result = run(checkout, "demo")
    assert (result.returncode, result.stderr) == (0, "")

    (checkout / "warns.cc").write_text("void warns() {}\n")
    assert run(checkout, "demo").returncode == run(checkout, "test", "-x").returncode == 0
    assert run(checkout, "test", "-x").stderr == ""


@pytest.mark.parametrize(
    ("tools", "cause"),
    [
        ({"pkg-config": "echo 0.17.0"}, "Highway 0.17.0 is too old"),
        ({"pkg-config": "exit 1", "apt-cache": "echo ' Candidate: 1:1.0.2-3'"}, "Highway 1.0.2 is"),
        ({"python3": "echo 3.9.2"}, "Python 3.9.2 is too old"),
        ({"python3": "exit 1", "apt-cache": "echo ' Candidate: 3.10.6-1~22'"}, "Python 3.10.6 is"),
    ],
)
def test_old_versions_are_refused_before_anything_is_installed(checkout, tools, cause):
    setup = checkout / "scripts/setup.sh"
    setup.write_text(setup.read_text().replace("/usr/bin/python3 $(type -aP python3)", "python3"))
    for name, text in ({"dpkg-query": "exit 1", "python3": "echo 3.13.5"} | tools).items():
        script(checkout / "bin" / name, text)
    result = run(checkout, "demo")
    assert result.returncode == 1 and cause in result.stderr
    assert not (checkout / "installed").exists() and not (checkout / "ran").exists()
