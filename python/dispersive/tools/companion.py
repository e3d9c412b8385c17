"""Making GNU Radio Companion see the blocks."""

import os
import shutil
import subprocess
from importlib import import_module
from pathlib import Path
from types import ModuleType

_PACKAGE = Path(__file__).parents[1]


def descriptor_directory() -> Path:
    """In a wheel, below an installation's prefix, or in a checkout."""
    prefixes = [parent / "share/gnuradio/grc/blocks" for parent in _PACKAGE.parents]
    for candidate in (_PACKAGE / "grc", Path(__file__).resolve().parents[3] / "grc", *prefixes):
        if (candidate / "dispersive_link.block.yml").exists():
            return candidate
    raise FileNotFoundError("the GRC descriptors are missing; install gr-dispersive again")


def program() -> str:
    found = shutil.which("gnuradio-companion")
    if not found:
        raise FileNotFoundError("gnuradio-companion is not on PATH; install GNU Radio 3.10")
    return found


def own_python() -> list[str]:
    """The command that Companion runs under when it is started from a menu or a shell."""
    with open(program(), "rb") as script:
        first = script.readline()
    return os.fsdecode(first[2:]).split() if first.startswith(b"#!") else ["python3"]


def _user_directory(gr: ModuleType) -> Path:
    """By the rule with which the programs that Companion generates find the user's own blocks."""
    if chosen := os.environ.get("GRC_HIER_PATH"):
        return Path(chosen.split(os.pathsep)[0])
    old = Path.home() / ".grc_gnuradio"
    if not hasattr(gr, "paths"):
        return old
    new = Path(gr.paths.persistent())
    return old if old.exists() and not new.exists() else new


def search_paths() -> tuple[Path, list[Path]]:
    """The user's own block directory, and all directories that Companion searches now."""
    gr = import_module("gnuradio.gr")
    lists = [os.environ.get("GRC_BLOCKS_PATH", "")]
    lists += [gr.prefs().get_string("grc", f"{key}_blocks_path", "") for key in ("local", "global")]
    named = filter(None, os.pathsep.join(lists).split(os.pathsep))
    own = _user_directory(gr)
    return own, [own, *(Path(os.path.expandvars(name)).expanduser() for name in named)]


def environment() -> dict[str, str]:
    """In which any Companion, and the flowgraphs that it starts, find this installation."""
    added = {"GRC_BLOCKS_PATH": descriptor_directory(), "PYTHONPATH": _PACKAGE.parents[1]}
    return os.environ | {
        name: os.pathsep.join(filter(None, [str(path), os.environ.get(name)]))
        for name, path in added.items()
    }


def _link(link: Path, target: Path) -> None:
    if link.exists() and link.samefile(target):
        return
    if link.exists() and not link.is_symlink():
        raise FileExistsError(f"{link} is in the way; remove it, or leave Companion as it is")
    link.parent.mkdir(parents=True, exist_ok=True)
    link.unlink(missing_ok=True)
    link.symlink_to(target)


def register() -> list[Path]:
    """Links the descriptors and the package into this user's directories, and returns those."""
    ask = "import site; print(site.getusersitepackages())"
    site = Path(subprocess.check_output([*own_python(), "-c", ask], text=True).strip())
    package, (blocks, _) = site / "gnuradio" / "dispersive", search_paths()
    _link(package, _PACKAGE)
    for descriptor in descriptor_directory().glob("dispersive_*.block.yml"):
        _link(blocks / descriptor.name, descriptor)
    return [blocks, package]
