"""The body of a delimited text, read in blocks so that time and memory grow with its length."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import TextIO

import numpy as np
import pyarrow as pa
import pyarrow.csv
from numpy.typing import NDArray

from eis2mod_pybamm._errors import Eis2modError
from eis2mod_pybamm.readers.limits import MAX_ROWS
from eis2mod_pybamm.readers.tables.layout import count_values
from eis2mod_pybamm.readers.tables.table import Cells, Column

_BLOCK_CHARACTERS = 1 << 20
_MAX_LINES_IN_CELL = 20
# Between spaces, a unit belongs to the name before it, and a clock time to its date.
_WORD = re.compile(
    r"""\d+[-./]\d+[-./]\d+ \d+:[\d:.,]+(?: [AP]M)?|\d+d \d+:\S+|"[^"]*"(?!\S)"""
    r"""|\S+(?: ?/ \S+| [(\[][^\s)\]]*(?: [^\s)\]]*)?[)\]](?!\S))?"""
)

_Block = tuple[list[Column], NDArray[np.int32]]  # the columns, and each row's line in the block


@dataclass(frozen=True)
class Body:
    """Lines `start` to `stop`, from 0. A data row has `width` cells, and none has over `limit`.

    Where summaries stand between the data, `is_record` tells them apart.
    """

    name: str
    delimiter: str
    start: int
    stop: int | None
    width: int
    limit: int
    is_record: Callable[[Sequence[str]], bool] | None = None


def split_line(line: str, delimiter: str) -> list[str]:
    """A line's cells. The delimiter ' ' stands for any run of white space."""
    if '"' not in line:
        if delimiter != " ":
            return [cell.strip() for cell in line.split(delimiter)]
        return _WORD.findall(line) if re.search(r"[:(\[/]", line) else line.split()
    bare = line.strip()
    if bare.count('"') == 2 and bare[0] == bare[-1] == '"':
        return split_line(bare[1:-1], delimiter)  # a spreadsheet took the line for one cell
    if delimiter == " ":
        return [word[1:-1] if word[0] == word[-1] == '"' else word for word in _WORD.findall(line)]
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def read_body(stream: TextIO, body: Body, indices: Sequence[int]) -> Cells:
    """The cells of these columns as text."""
    chunks: dict[int, list[Column]] = {index: [] for index in indices}
    numbers = []
    line, tail = body.start + 1, ""
    for block in _blocks(stream, body):
        count = block.count("\n") + (0 if block.endswith("\n") else 1)
        regular = _regular_block(block, count, body, indices)
        columns, offsets = regular or _irregular_block(block, line, body, indices)
        for index, column in zip(indices, columns, strict=True):
            chunks[index].append(column)
        numbers.append(offsets + line)
        line, tail = line + count, (tail + block[-50_000:])[-50_000:]
        if line > MAX_ROWS:
            raise Eis2modError(f"{body.name} has over {MAX_ROWS:,} lines, the limit. Split it.")
    lines = np.concatenate(numbers) if numbers else np.empty(0, np.int32)
    return Cells(
        {index: pa.chunked_array(parts, pa.string()) for index, parts in chunks.items()},
        lines.size,
        lambda row: f"line {lines[row]}",
        cut_off=_ends_early(tail, body, indices),
    )


def _blocks(stream: TextIO, body: Body) -> Iterator[str]:
    for _ in islice(stream, body.start):
        pass
    if body.stop is not None:
        if block := "".join(islice(stream, body.stop - body.start)):
            yield block
        return
    while block := stream.read(_BLOCK_CHARACTERS):
        block += stream.readline(_BLOCK_CHARACTERS)
        # A crash leaves zero bytes at the end, and DOS its end-of-file mark.
        if block := block.rstrip("\0\x1a"):
            yield block


def _regular_block(block: str, count: int, body: Body, indices: Sequence[int]) -> _Block | None:
    """Arrow's parser takes a block whose every line is a full row or empty."""
    if body.delimiter == " " or body.is_record or max(indices, default=body.width) >= body.width:
        return None
    names = [str(index) for index in range(body.width)]
    wanted = [names[index] for index in indices]
    content = block.encode(errors="replace")
    try:
        table = pyarrow.csv.read_csv(
            pa.py_buffer(content),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=1 << 24),
            pyarrow.csv.ParseOptions(delimiter=body.delimiter),
            pyarrow.csv.ConvertOptions(
                include_columns=wanted, column_types=dict.fromkeys(wanted, pa.string())
            ),
        )
    except pa.ArrowInvalid:
        return None
    offsets = np.arange(count, dtype=np.int32)
    if len(table) != count:
        ends = np.flatnonzero(np.frombuffer(content + b"\n", np.uint8) == ord("\n"))
        offsets = np.flatnonzero(np.diff(ends, prepend=-1) > 1).astype(np.int32)
    columns = [column.combine_chunks() for column in table.columns]
    return (columns, offsets) if len(table) == offsets.size else None


def _irregular_block(block: str, first_line: int, body: Body, indices: Sequence[int]) -> _Block:
    rows, kept = [], []
    needed = max(indices, default=0) + 1
    for offset, cells in _records(block.split("\n"), body):
        if not any(cells) or (body.is_record and not body.is_record(cells)):
            continue
        if (
            len(cells) > body.limit
            and count_values(cells[body.limit :])
            and count_values(cells[:2])
        ):
            raise Eis2modError(
                f"{body.name}, line {first_line + offset} has {len(cells)} cells where the table "
                f"has {body.limit}, so its values cannot be told apart. Look for a lost line "
                "break or a comma within a number."
            )
        if len(cells) < body.width and body.delimiter == " ":
            cells = cells[:1]  # between spaces, there is no telling which cell is missing
        rows.append(cells if len(cells) >= needed else cells + [""] * needed)
        kept.append(offset)
    columns = [pa.array([row[index] for row in rows], pa.string()) for index in indices]
    return columns, np.array(kept, dtype=np.int32)


def _records(lines: list[str], body: Body) -> Iterator[tuple[int, list[str]]]:
    """Each row with its first line. A cell in quotes may span a few lines."""
    resume = 0
    for offset, line in enumerate(lines):
        if offset < resume:
            continue
        if line.count('"') % 2 and re.search(
            rf'(^|{re.escape(body.delimiter)})"[^"]*("")*[^"]*$', line
        ):
            ahead = range(offset + 1, min(len(lines), offset + _MAX_LINES_IN_CELL))
            end = next((each for each in ahead if lines[each].count('"') % 2), None)
            if end and all(
                lines[each].count(body.delimiter) < body.width - 1
                for each in range(offset + 1, end)
            ):
                joined = " ".join(lines[offset : end + 1])
                if len(split_line(joined, body.delimiter)) == body.width:
                    line, resume = joined, end + 1
        yield offset, split_line(line, body.delimiter)


def _ends_early(tail: str, body: Body, indices: Sequence[int]) -> bool:
    """Whether the last row lacks cells, or stops within a number that counts."""
    lines = tail.rsplit("\n", 8 if tail.endswith("\n") else 60)[1:]
    rows = [split_line(line, body.delimiter) for line in lines]
    rows = [row for row in rows if any(row)]
    if len(rows) < 2 or (body.is_record and not body.is_record(rows[-1])):
        return False
    last, earlier = rows[-1], rows[:-1]
    if len(last) < min(len(row) for row in earlier[-5:]):
        return len(last) <= max(indices, default=0) + 1 or not tail.endswith("\n")
    column = len(last) - 1
    if tail[-1].isspace() or column not in indices or not last[-1]:
        return False
    if re.fullmatch(r"[-+]|[-+]?[\d.,]+[eE][-+]?", last[-1]):
        return True
    above = {row[column].lstrip("+-") for row in earlier if len(row) > column and row[column]}
    fractions = [len(re.sub(r"^\d*", "", cell)) for cell in above if count_values([cell])]
    own = len(re.sub(r"^[-+]?\d*", "", last[-1]))
    # A writer that drops trailing zeros ends one number in ten a digit early, so allow for that.
    keeps_zeros = any(re.search(r"[.,]\d*0$", cell) for cell in above)
    return len(fractions) >= 5 and own < min(fractions) - (0 if keeps_zeros else 1)
