import ast
import graphlib
from pathlib import Path

import pytest

import eis2mod_pybamm as e2m

PACKAGE = Path(e2m.__file__).parent
LAYERS = [
    "model", "data", "readers", "spectra", "operation", "simulation", "identify", "pack",
    "virtual", "bms", "ageing", "export", "report", "cli",
]  # fmt: skip


def imports_in(package):
    """Each module's imports of the package's own, those in functions and for typing included."""
    files = {
        ".".join(path.relative_to(package.parent).with_suffix("").parts): path
        for path in package.rglob("*.py")
        if not path.name.startswith("__")
    }
    found = {module: set() for module in files}
    for module, path in files.items():
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                found[module] |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{path} has a relative import"
                found[module] |= {node.module, *(f"{node.module}.{a.name}" for a in node.names)}
    return {module: used & {*files, package.name} for module, used in found.items()}


def rank(module):
    """The private modules at the top come first; the public names rank with the commands."""
    name = [*module.split("."), "cli"][1]
    return -1 if name.startswith("_") else LAYERS.index(name)


def test_a_folder_imports_only_from_those_before_it():
    edges = [(user, each) for user, used in imports_in(PACKAGE).items() for each in used]
    assert ("eis2mod_pybamm.identify.build", "eis2mod_pybamm.readers.campaign") in edges
    assert [(user, used) for user, used in edges if rank(used) > rank(user)] == []


def test_no_files_import_each_other(tmp_path):
    assert list(graphlib.TopologicalSorter(imports_in(PACKAGE)).static_order())
    (tmp_path / "a.py").write_text(f"from {tmp_path.name} import b")
    (tmp_path / "b.py").write_text(f"def later():\n    from {tmp_path.name}.a import name")
    with pytest.raises(graphlib.CycleError):
        graphlib.TopologicalSorter(imports_in(tmp_path)).prepare()


def test_the_tests_mirror_the_folders():
    assert [name for name in LAYERS if not any(Path(__file__).parent.glob(f"{name}/test_*"))] == []


def test_every_public_name_loads_and_is_in_the_manual():
    manual = (Path(__file__).parents[1] / "docs" / "api-and-cli.md").read_text(encoding="utf-8")
    assert [name for name in e2m.__all__ if not getattr(e2m, name).__doc__] == []
    assert [name for name in e2m.__all__ if f"`{name}" not in manual] == []
