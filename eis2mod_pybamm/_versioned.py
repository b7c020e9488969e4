"""The header of our JSON files, which names their format and its version."""

import json
from typing import Any, NamedTuple

from eis2mod_pybamm._errors import Eis2modError
from eis2mod_pybamm._files import PathLike, as_path
from eis2mod_pybamm._version import __version__


class Format(NamedTuple):
    """`name` stands in the file. The others are for messages."""

    name: str
    title: str
    origin: str  # how to get such a file
    cure: str  # for a damaged one

    def header(self, version: int) -> dict[str, Any]:
        return {"format": self.name, "format_version": version, "written_by": __version__}

    def read(self, path: PathLike, newest: int) -> tuple[dict[str, Any], Any]:
        """The content without its header, and the version that it states, unless that is newer."""
        source = as_path(path, f"the path of a {self.title}")
        try:
            content = json.loads(source.read_bytes())
        except OSError as error:
            raise Eis2modError(f"Cannot read the {self.title} {path}: {error.strerror}.") from error
        except json.JSONDecodeError as error:
            raise Eis2modError(
                f"{path} is damaged or is no {self.title}: it is not JSON at line {error.lineno}, "
                f"column {error.colno}. {self.cure}"
            ) from error
        except (ValueError, RecursionError) as error:
            raise Eis2modError(f"{path} is no {self.title}: it is not JSON text.") from error
        if not isinstance(content, dict) or content.pop("format", None) != self.name:
            raise Eis2modError(f"{path} is no {self.title}. {self.origin}")
        version, writer = content.pop("format_version", None), content.pop("written_by", "unknown")
        if isinstance(version, int) and version > newest:
            raise Eis2modError(
                f"{path} has format version {version}, from a newer release ({writer}). This one "
                f"({__version__}) reads up to version {newest}: upgrade eis2mod-pybamm."
            )
        return content, version
