"""What Octave's `save` writes by default: text, with a few comment lines above each variable."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TextIO

import numpy as np

from fademon.captures.columns.derived import BLOCK_ROWS
from fademon.captures.formats.text.decoding import open_text
from fademon.captures.formats.text.rows import BLOCK_CHARS, bad_cell
from fademon.captures.formats.variables import Variable, in_memory, read_variables
from fademon.captures.recording import Recording, SourceFile
from fademon.captures.stores import ColumnStore, Scratch, Spool, Values
from fademon_protocol.errors import InputError

_KEY = re.compile(r"[#%] (name|type|rows|columns|ndims|length|elements): (.*)")
_NUMERIC = re.compile(r"(?:global )?(?:(?:float |u?int\d+ )?(?:matrix|scalar)|(?:double_)?range)")
_MOST_RANGE_ITEMS = 1 << 27


@dataclass
class _Block:
    name: str
    spool: Spool
    keys: dict[str, str] = field(default_factory=dict)
    text: str = ""  # its first line of data
    members_left: int = 0


@dataclass(frozen=True)
class _StridedStore:
    store: ColumnStore
    first: int
    step: int
    rows: int

    def __len__(self) -> int:
        return self.rows

    def read(self, start: int, stop: int, scratch: Scratch) -> Values:
        most = max(BLOCK_ROWS // self.step, 1)
        pieces = [np.empty(0)]
        for row in range(start, stop, most):
            first, last = (self.first + at * self.step for at in (row, min(row + most, stop) - 1))
            pieces.append(self.store.read(first, last + 1, scratch)[:: self.step].copy())
        return np.concatenate(pieces)


def is_octave(lines: Sequence[str]) -> bool:
    """Whether these first lines begin a variable as Octave does."""
    keys = [match[1] for line in lines[:8] if (match := _KEY.match(line))]
    return keys[:2] == ["name", "type"] and any(
        re.search(r"type: .*(?:matrix|scalar|range|string|struct|cell|bool)", line)
        for line in lines[:8]
    )


def read_octave(source: SourceFile, encoding: str) -> Recording:
    """The chosen channel among the file's vectors and matrices, also within structures."""
    variables, settings = [], dict[str, object]()
    with open_text(source, encoding) as text:
        for block in _blocks(text, source):
            kind, leaf = block.keys.get("type", ""), block.name.rpartition("/")[2]
            values = block.spool.finish()
            if kind.endswith("string"):
                settings.setdefault(leaf, block.text.strip())
            elif kind.endswith("scalar") and len(values) == 1:
                settings.setdefault(leaf, float(values.read(0, 1, Scratch())[0]))
            elif _NUMERIC.fullmatch(kind):
                variables.append(_variable(block, values, source))
            elif "complex matrix" in kind:
                shape = [min(int(block.keys.get(key, 0)), 1 << 28) for key in ("rows", "columns")]
                variables += in_memory(np.broadcast_to(0j, shape), block.name)  # to be refused
    variables = [replace(variable, settings=settings) for variable in variables]
    return read_variables("Octave text", variables, source.options)


def _blocks(text: TextIO, source: SourceFile) -> Iterator[_Block]:
    path: list[_Block] = []  # the open block, within its structures
    number, whole, pending = 0, True, ""
    while piece := text.readline(BLOCK_CHARS):
        number, starts, whole = number + whole, whole, piece.endswith("\n")
        if starts and (match := _KEY.match(piece)):
            if match[1] == "name":
                yield from path[-1:] if path and not path[-1].members_left else ()
                while path and not path[-1].members_left:
                    path.pop()
                if path:
                    path[-1].members_left -= 1
                name = "/".join([*(each.name for each in path[-1:]), match[2].strip()])
                path.append(_Block(name, Spool(np.float64, source.cleanup)))
            elif path:
                _take_key(path[-1], match[1], match[2].strip(), number)
        elif path and not (starts and piece.startswith(("#", "%"))):
            block = path[-1]
            block.text = block.text or piece[:200]
            if _NUMERIC.fullmatch(block.keys.get("type", "")):
                cells = (pending + piece).split()
                pending = cells.pop() if cells and not piece[-1].isspace() else ""
                block.spool.append(_numbers(cells, number))
    yield from path[-1:]


def _take_key(block: _Block, key: str, value: str, number: int) -> None:
    if key != "type" and not re.fullmatch(r"\d{1,15}", value):
        raise bad_cell(number, value)
    block.keys[key] = value
    if key == "length" and block.keys.get("type", "").endswith("struct"):
        block.members_left = int(value)


def _numbers(cells: Sequence[str], line: int) -> Values:
    try:
        return np.array(["nan" if cell == "NA" else cell for cell in cells], np.float64)
    except ValueError:
        raise bad_cell(line, " ".join(cells)) from None


def _variable(block: _Block, values: ColumnStore, source: SourceFile) -> Variable:
    skipped = int(block.keys.get("ndims", 0))
    first = values.read(0, min(len(values), max(skipped, 3)), Scratch()).tolist()
    damaged = InputError(f"{block.name!r} is cut short or damaged: copy or save it again")
    shape: tuple[int, ...]
    if block.keys["type"].endswith("range"):
        count = (first[1] - first[0]) / first[2] + 1 if len(first) == 3 and first[2] else -1
        if not 0 <= count < _MOST_RANGE_ITEMS:
            raise damaged
        spool, count = Spool(np.float64, source.cleanup), math.floor(count + 1e-6)
        for row in range(0, count, BLOCK_ROWS):
            spool.append(first[0] + first[2] * np.arange(row, min(row + BLOCK_ROWS, count)))
        values, shape = spool.finish(), (count, 1)
    elif skipped:  # the sizes come first, and then one column after another
        shape = tuple(int(size) if 0 <= size < 2**48 else -1 for size in first[:skipped])
    else:
        shape = (int(block.keys.get("rows", -1)), int(block.keys.get("columns", 1)))
    if len(shape) < 2 or len(values) != skipped + math.prod(shape):
        raise damaged
    steps = (1, shape[0]) if skipped else (shape[1], 1)

    def store(axis: int, index: int) -> ColumnStore:
        return _StridedStore(values, skipped + index * steps[1 - axis], steps[axis], shape[axis])

    return Variable(block.name, shape, np.dtype(float), store, group=block.name.rpartition("/")[0])
