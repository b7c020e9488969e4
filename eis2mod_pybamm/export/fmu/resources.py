"""The files that an FMU takes from this package and from its dependencies."""

import importlib.metadata
from pathlib import Path

from eis2mod_pybamm._errors import Eis2modError

Files = dict[str, bytes]  # by their path inside the archive

_PACKAGE = Path(__file__).parents[2]


def template(name: str) -> bytes:
    """A file of `fmu/`, which lies inside an installed package and beside a checkout's."""
    folder = _PACKAGE / "fmu" if (_PACKAGE / "fmu").is_dir() else _PACKAGE.parent / "fmu"
    return (folder / name).read_bytes().replace(b"\r\n", b"\n")


def package_folder(name: str) -> Path:
    """The installed package. An import may find the copy that a running FMU brought along."""
    try:
        return Path(str(importlib.metadata.distribution(name).locate_file(name)))
    except importlib.metadata.PackageNotFoundError as error:
        raise Eis2modError(f"This export needs the package {name}: pip install {name}") from error


def licences(*dependencies: str) -> Files:
    """The licence of this package, and of each dependency that gave files to the FMU."""
    found = {}
    for name in ("eis2mod-pybamm", *dependencies):
        try:
            files = importlib.metadata.files(name) or []
        except importlib.metadata.PackageNotFoundError:  # a checkout that was never installed
            continue
        for file in files:
            if file.parts[0].endswith(".dist-info") and file.name.startswith("LICENSE"):
                found[f"documentation/licenses/{name}.txt"] = file.read_binary()
    return found
