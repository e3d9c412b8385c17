"""Imports and includes run one way, as docs/architecture.md draws them."""

import ast
import re
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "python/dispersive"
PYTHON_ORDER = (
    "settings levels io textfile channel design reference parts link pulses packet sim arrays"
    " blocks tools __main__"
)
KERNEL_ORDER = "core linalg channel modem code detect estimate turbo burst"


def module_of(path):
    return ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(
        ".__init__"
    )


def imports():
    """Module -> the modules that it imports, inside functions and for type checking too."""
    paths = {module_of(path): path for path in PACKAGE.rglob("*.py")}
    graph = {name: set() for name in paths}
    for name, path in paths.items():
        package = name if path.stem == "__init__" else name.rpartition(".")[0]
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.level:
                base = resolve_name("." * node.level + (node.module or ""), package)
                named = (f"{base}.{alias.name}" for alias in node.names)
                graph[name] |= {full if full in paths else base for full in named}
            elif isinstance(node, ast.Import | ast.ImportFrom):
                assert "dispersive" not in ast.unparse(node), f"{name} needs a relative import"
    # The root holds the compiled modules and the version, which anyone may import.
    return {name: used & paths.keys() - {"dispersive"} for name, used in graph.items()}


def test_a_folder_imports_only_from_those_before_it():
    rank = PYTHON_ORDER.split().index
    assert not [
        (name, other)
        for name, used in imports().items()
        for other in used
        if name != "dispersive" and rank(other.split(".")[1]) > rank(name.split(".")[1])
    ]


def test_no_modules_import_each_other():
    graph = imports()
    assert "dispersive.link.files" in graph["dispersive.link.description"]
    TopologicalSorter(graph).prepare()


def test_kernels_include_only_the_folders_before_them_and_no_gnu_radio():
    rank, kernels = KERNEL_ORDER.split().index, ROOT / "lib/kernels"
    for path in kernels.rglob("*.*"):
        text, own = path.read_text(), path.relative_to(kernels).parts[0]
        assert all(rank(other) <= rank(own) for other in re.findall(r'"kernels/(\w+)', text)), path
        assert not re.search(r'#include [<"](gnuradio/(?!dispersive)|blocks/)', text), path


def test_no_two_cpp_types_share_a_name():
    """The linker would silently give both the same destructor, and the same std::vector."""
    places = {}
    for folder in "include", "lib", "python/dispersive/bindings":
        for path in (ROOT / folder).rglob("*.[hc]*"):
            text = re.sub(r"(?ms)^namespace\n\{.*?^\} // namespace$", "", path.read_text())
            for part in re.split(r"(?m)^namespace ", text)[1:]:
                for name in re.findall(r"(?m)^(?:class|struct|enum class) (\w+)[^;<\n]*$", part):
                    places.setdefault((part.split()[0], name), []).append(path.name)
    assert len(places) > 100
    assert not {name: files for name, files in places.items() if len(files) > 1}
