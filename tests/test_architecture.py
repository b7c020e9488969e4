import ast
from pathlib import Path

import eis2mod_pybamm as e2m

PACKAGE = Path(e2m.__file__).parent
LAYERS = ["model", "readers", "spectra", "simulation", "identify", "export", "report", "cli"]


def imported_modules(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def rank(name):
    """The private modules at the top come first; the public names rank with the commands."""
    return LAYERS.index(name) if name in LAYERS else -1 if name.startswith("_") else len(LAYERS) - 1


def test_a_folder_imports_only_from_those_before_it():
    edges = {
        (path.relative_to(PACKAGE).parts[0], [*module.split("."), "public"][1])
        for path in PACKAGE.rglob("*.py")
        if not path.name.startswith("__")
        for module in imported_modules(path)
        if module.split(".")[0] == "eis2mod_pybamm"
    }
    assert ("identify", "spectra") in edges
    assert [(user, used) for user, used in edges if rank(used) > rank(user)] == []


def test_every_public_name_loads_and_is_in_the_manual():
    manual = (Path(__file__).parents[1] / "docs" / "api-and-cli.md").read_text(encoding="utf-8")
    assert [name for name in e2m.__all__ if not getattr(e2m, name).__doc__] == []
    assert [name for name in e2m.__all__ if f"`{name}" not in manual] == []
