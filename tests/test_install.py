"""`cmake --install` of the build under test, used from outside the checkout."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from flowgraphs import EXAMPLES
from gnuradio.dispersive import __version__, _kernels
from gnuradio.dispersive.tools.diagnosis import explain_block_failure

BUILD = Path(_kernels.__file__).parents[3]


def run(*command, home, **variables):
    environment = {"PATH": "/usr/bin:/bin", "HOME": str(home), "LANG": "C.UTF-8", **variables}
    return subprocess.run(command, env=environment, cwd=home, capture_output=True, text=True)


def findings(*command, **options):
    result = run(*command, "doctor", "--json", **options)
    found = {finding["subject"]: finding for finding in json.loads(result.stdout)}
    assert result.returncode == any(finding["cure"] for finding in found.values())
    return found


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    directory = tmp_path_factory.mktemp("prefix")
    subprocess.run(["cmake", "--install", BUILD, "--prefix", directory], check=True)
    return directory


def test_every_place_has_the_one_version(prefix, tmp_path):
    (manifest,) = (prefix / "share/gnuradio/manifests/dispersive").iterdir()
    (config,) = prefix.rglob("gnuradio-dispersiveConfigVersion.cmake")
    assert yaml.safe_load(manifest.read_text())["version"] == __version__
    assert f'set(PACKAGE_VERSION "{__version__}")' in config.read_text()
    assert __version__ in run(prefix / "bin/gr-dispersive", "--version", home=tmp_path).stdout


def test_every_installed_module_has_its_bytecode(prefix):
    modules = list(next(prefix.rglob("_kernels.pyi")).parent.rglob("*.py"))
    assert modules
    assert all(any(each.parent.glob(f"__pycache__/{each.stem}.*.pyc")) for each in modules)


def test_uninstall_leaves_only_what_the_user_added(tmp_path):
    """On a manifest of its own, since other tests install from the same build at the same time."""
    prefix, script = tmp_path / "a prefix", EXAMPLES.parent / "cmake/Uninstall.cmake"
    assert "nothing was installed" in run("cmake", "-P", script, home=tmp_path).stderr
    subprocess.run(["cmake", "--install", BUILD, "--prefix", prefix], check=True)
    files = [str(path) for path in prefix.rglob("*") if path.is_file() and path.suffix != ".pyc"]
    (tmp_path / "install_manifest.txt").write_text("\n".join(files))
    assert run(prefix / "bin/gr-dispersive", "--version", home=tmp_path).returncode == 0
    (mine := prefix / "share/gnuradio/examples/dispersive/mine.grc").touch()
    assert run("cmake", "-P", script, home=tmp_path).returncode == 0
    assert [path for path in prefix.rglob("*") if path.is_file()] == [mine]
    assert list(prefix.rglob("*dispersive")) == [mine.parent]


def test_the_installed_command_runs_the_demo(prefix, tmp_path):
    result = run(prefix / "bin/gr-dispersive", "demo", home=tmp_path)
    assert "recovered the file exactly" in result.stdout, result.stderr


def test_doctors_cure_makes_companion_see_the_blocks(prefix, tmp_path):
    command = prefix / "bin/gr-dispersive"
    before = findings(command, home=tmp_path)
    if not before["Companion"]["cure"]:
        pytest.skip("another installation is already in Companion's paths")
    assert before["Blocks"]["cure"] is None
    assert "grc --register" in before["Companion"]["cure"]

    assert run(command, "grc", "--register", home=tmp_path).returncode == 0
    assert findings(command, home=tmp_path)["Companion"]["cure"] is None
    result = run("grcc", "-o", tmp_path, EXAMPLES / "coded_ofdm.grc", home=tmp_path)
    assert (tmp_path / "coded_ofdm.py").exists(), result.stdout


def test_a_cpp_program_links_through_find_package(prefix, tmp_path):
    for step in (
        ["cmake", EXAMPLES / "cpp", "-GNinja", f"-DCMAKE_PREFIX_PATH={prefix}"],
        ["ninja"],
        [tmp_path / "loopback"],
    ):
        result = run(*step, home=tmp_path)
        assert result.returncode == 0, result.stdout + result.stderr
    assert "came back as 1.00-1.00j" in result.stdout


def in_python(setup):
    """The command, in this Python, after some lines that spoil it."""
    return sys.executable, "-c", f"{setup}\nfrom gnuradio.dispersive.tools.cli import main\nmain()"


def test_without_gnu_radio_simulate_works_and_doctor_names_the_right_python(tmp_path):
    hide = "import gnuradio; gnuradio.__path__ = [p for p in gnuradio.__path__ if 'build' in p]"
    options = {"home": tmp_path, "PYTHONPATH": os.environ["PYTHONPATH"]}
    result = run(
        *in_python(hide), "simulate", "max-sinr-imle", "--bits", "1e4", "--json", **options
    )
    assert json.loads(result.stdout)[0]["bits"] >= 10_000
    assert "need GNU Radio" in run(*in_python(hide), "demo", **options).stderr

    finding = findings(*in_python(hide), **options)["GNU Radio"]
    assert "wrong Python" in finding["state"]
    assert "--system-site-packages" in finding["cure"]


def test_doctor_names_a_numpy_mismatch(tmp_path):
    command = in_python("import numpy; numpy.__version__ = '9.0.0'")
    finding = findings(*command, home=tmp_path, PYTHONPATH=os.environ["PYTHONPATH"])["NumPy"]
    assert "9.0.0 hides" in finding["state"]
    assert "pip uninstall numpy" in finding["cure"]


def test_doctor_names_a_pybind11_mismatch():
    message = (
        'ImportError: generic_type: type "FrameBlock" referenced unknown base type "gr::block"'
    )
    assert "pybind11-dev" in explain_block_failure(message).cure
