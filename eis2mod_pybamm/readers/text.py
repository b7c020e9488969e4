"""Bytes to text: the one place that knows about encodings."""

import codecs
import re
from pathlib import Path

from eis2mod_pybamm._errors import Eis2modError

# UTF-32 comes first, as its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "gb18030", "cp932", "cp949", "cp950"]
_SAMPLE_BYTES = 1 << 18


def read_bytes(path: Path, limit: int, size: int = -1) -> bytes:
    """The file's first `size` bytes, or all. A file above `limit` is refused unread."""
    try:
        if path.is_dir():
            raise Eis2modError(f"{path} is a folder. Give the name of a file.")
        if (length := path.stat().st_size) > limit:
            raise Eis2modError(
                f"{path} has {length / 1e6:,.0f} MB; the limit is {limit / 1e6:,.0f} MB. "
                "Split it, or export fewer rows or columns."
            )
        if not path.is_file():
            raise Eis2modError(f"{path} is a pipe or a device. Save its content to a file first.")
        with path.open("rb") as file:
            return file.read(size)
    except FileNotFoundError:
        raise Eis2modError(f"{path} does not exist. Check the name and the folder.") from None
    except OSError as error:
        raise Eis2modError(f"Cannot read {path}: {error.strerror or error}.") from error


def detect_encoding(start: bytes) -> str:
    """The encoding of a text that begins with `start`."""
    start = start[:_SAMPLE_BYTES]
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if start[offset::2].count(0) > 0.4 * len(start) > 4 * start[1 - offset :: 2].count(0):
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return _code_page(start)
    return "utf-8"


def _code_page(start: bytes) -> str:
    # Lone bytes such as ° and µ are Western. Statistics on so little text only do harm.
    if not re.search(rb"[\x80-\xff]{2}", start.replace(b"\xa0", b" ")):
        return "cp1252"
    for encoding, signs in (("gb18030", "℃|μA|mΩ|电"), ("cp932", "℃|μA|mΩ|電")):
        if re.search(signs, start.decode(encoding, "replace")):
            return encoding
    from charset_normalizer import from_bytes

    lines = b"\n".join(line for line in start.splitlines() if not line.isascii())
    best = from_bytes(lines[:20_000], cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


def is_binary(text: str) -> bool:
    """Whether decoded bytes hold more control characters than any text file does."""
    sample = text[:4096].rstrip("\0")
    return len(re.findall(r"[\x00-\x08\x0e-\x19]", sample)) > 0.01 * len(sample) + 1
