import ast
import runpy
from pathlib import Path

import pytest

SCRIPT = runpy.run_path(str(Path(__file__).parents[1] / "scripts/stubs.py"))


def signatures(text):
    """Without the types, which each version of pybind11 spells in its own way."""
    return {
        (getattr(owner, "name", ""), node.name, *(argument.arg for argument in node.args.args))
        for owner in ast.walk(ast.parse(text))
        for node in ast.iter_child_nodes(owner)
        if isinstance(node, ast.FunctionDef) and not node.name.startswith("_pybind11")
    }


@pytest.mark.parametrize("module", SCRIPT["MODULES"])
def test_stubs_match_the_bindings(module):
    stored = signatures((SCRIPT["PACKAGE"] / f"{module}.pyi").read_text())
    assert stored == signatures(SCRIPT["stub"](module)), "run scripts/stubs.py"
