"""The `eis2mod validate` commands in a campaign's comments, as earlier releases drafted them."""

import re
import shlex
from pathlib import Path

from eis2mod_pybamm._errors import Eis2modError
from eis2mod_pybamm.readers.text import detect_encoding, read_bytes
from eis2mod_pybamm.readers.toml_file import MAX_TOML_BYTES

UNKNOWN_SOC = "SOC"  # which the user was to replace
_COMMAND = re.compile(r"\s*#\s*eis2mod\s+validate\s(.*)")


def commands_in(campaign: Path) -> dict[str, list[str]]:
    """The words after `eis2mod validate`, by the place of each command. No shell sees them."""
    content = read_bytes(campaign, MAX_TOML_BYTES)
    text = content.decode(detect_encoding(content), "replace").strip("\ufeff\x1a")
    found = {}
    for number, line in enumerate(re.split(r"\r*\n|\r", text), 1):
        if match := _COMMAND.match(line):
            place, lexer = f"{campaign}, line {number}", shlex.shlex(match[1], posix=True)
            # A backslash belongs to a Windows path, and a # to a name.
            lexer.whitespace_split, lexer.escape, lexer.commenters = True, "", ""
            try:
                found[place] = list(lexer)
            except ValueError:
                raise Eis2modError(f"{place}: a quotation mark is not closed. Add it.") from None
    return found
