"""Lines of an AIS text file, split into cells and gathered into batches of whole rows.

CSV libraries let a stray quote swallow lines, so the separators are found here, with arrays, and every line
is accounted for.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import numpy.typing as npt
import pyarrow as pa
import pyarrow.compute as pc

from ogvais._ais.readers.columns import Layout
from ogvais._ais.readers.values import RowNumbers
from ogvais._core.errors import InputError
from ogvais._files.cells import Mask, as_mask
from ogvais._files.decoding import MAX_LINE_BYTES
from ogvais._files.headings import Headings, fold
from ogvais._files.records import MAX_RECORD_LINES, split_fields, take_record
from ogvais.kernels.arrays import Ints

_PIECE_LINES = 1 << 16
_FOR_A_LONG_LINE = b"(over %d bytes long)" % MAX_LINE_BYTES
_LF, _QUOTE = ord("\n"), ord('"')


class TextBlock:
    """Lines of UTF-8 that each end in LF, and their numbers in the file."""

    def __init__(self, data: bytes, numbers: Ints, delimiter: str) -> None:
        self.data, self.numbers, self.delimiter = data, numbers, delimiter
        letters = np.frombuffer(data, np.uint8)
        marks = np.flatnonzero((letters == ord(delimiter)) | (letters == _LF))
        self.ends = marks[letters[marks] == _LF]
        self.irregular = np.empty(0, np.intp)  # lines whose quotes are not in order
        if b'"' in data:
            quotes = np.flatnonzero(letters == _QUOTE)
            self.irregular = _irregular_lines(letters, quotes, self.ends, ord(delimiter))
            if not self.irregular.size:
                marks = _outside_quotes(marks, quotes)
        self._letters = letters
        self._bounds = np.concatenate(([-1], marks))
        last = np.searchsorted(marks, self.ends) + 1
        self.widths = np.diff(last, prepend=0)
        self._first = last - self.widths

    def cells(self, field: int, lines: npt.NDArray[np.intp]) -> pa.Array:
        """One field of these lines, which are in order and have it, without its quotes."""
        at = self._first[lines] + field
        starts, ends = self._bounds[at] + 1, self._bounds[at + 1]
        quoted = self._letters[starts] == _QUOTE
        if quoted.any():
            return pc.replace_substring(self._spans(starts + quoted, ends - quoted), '""', '"')
        return self._spans(starts, ends)

    def text(self, lines: npt.NDArray[np.intp]) -> pa.Array:
        return self._spans(self._bounds[self._first[lines]] + 1, self.ends[lines])

    def _spans(self, starts: Ints, ends: Ints) -> pa.Array:
        """Give the text from each start to its end.

        One Arrow array is laid over the block, holding the spans and the gaps in turn, and the gaps are then
        left out.
        """
        if not starts.size:
            return pa.array([], pa.string())
        offsets = np.stack((starts, ends), axis=1).astype(np.int32).ravel()
        both = pa.StringArray.from_buffers(len(offsets) - 1, pa.py_buffer(offsets), pa.py_buffer(self.data))
        return both.take(np.arange(0, len(offsets), 2))


def _irregular_lines(letters: npt.NDArray[np.uint8], quotes: Ints, ends: Ints, delimiter: int) -> Ints:
    so_far = np.searchsorted(quotes, ends)
    counts = np.diff(so_far, prepend=0)
    closing = (np.arange(len(quotes)) - np.repeat(so_far - counts, counts)) & 1
    # Before the block's first letter this reads its last, which is a line end as it should be.
    beside = letters[quotes - 1 + 2 * closing]
    misplaced = quotes[(beside != delimiter) & (beside != _LF) & (beside != _QUOTE)]
    lines: Ints = np.union1d(np.flatnonzero(counts & 1), np.searchsorted(ends, misplaced))
    return lines


def _outside_quotes(marks: Ints, quotes: Ints) -> Ints:
    passed = np.searchsorted(marks, quotes)
    if np.array_equal(passed[::2], passed[1::2]):
        return marks
    quoted: Mask = np.cumsum(np.bincount(passed, minlength=len(marks))) & 1 == 1
    return marks[~quoted]


def mend_quotes(block: TextBlock, width: int, *, last: bool) -> tuple[TextBlock, bytes, Ints]:
    """Rewrite irregular lines with their quotes in order, line for line.

    A record of several lines moves to its first, and leaves the others empty. Unless the block is
    the `last`, lines that may run on into the next are given back, with their numbers.
    """
    lines = block.data.decode().split("\n")[:-1]
    numbers, delimiter = block.numbers, block.delimiter
    gaps = np.append(np.flatnonzero(np.diff(numbers) > 1) + 1, len(lines))
    run_ends = gaps[np.searchsorted(gaps, block.irregular, side="right")]
    done, held = 0, len(lines)
    for at, run_end in zip(block.irregular.tolist(), run_ends.tolist(), strict=True):
        if at < done:
            continue
        if not last and at + MAX_RECORD_LINES > run_end == len(lines):
            held = at
            break
        fields, taken = take_record(lines[at : min(run_end, at + MAX_RECORD_LINES)], 0, delimiter, width)
        lines[at : at + taken] = [delimiter.join(_quote(f, delimiter) for f in fields)] + [""] * (taken - 1)
        done = at + taken
    mended, rest = ("".join(f"{line}\n" for line in part).encode() for part in (lines[:held], lines[held:]))
    return TextBlock(mended, numbers[:held], delimiter), rest, numbers[held:]


def _quote(field: str, delimiter: str) -> str:
    field = field.replace("\n", " ")
    return '"' + field.replace('"', '""') + '"' if '"' in field or delimiter in field else field


def in_pieces(data: bytes, numbers: Ints) -> Iterator[tuple[bytes, Ints]]:
    """Lines and their numbers, a limited count at a time: memory goes by the line, however short."""
    cuts = []
    if len(numbers) > _PIECE_LINES:
        feeds = np.flatnonzero(np.frombuffer(data, np.uint8)[:-1] == ord("\n"))
        cuts = (feeds[_PIECE_LINES - 1 :: _PIECE_LINES] + 1).tolist()
    for piece, (start, stop) in enumerate(pairwise([0, *cuts, len(data)])):
        yield data[start:stop], numbers[piece * _PIECE_LINES : (piece + 1) * _PIECE_LINES]


def _without_long_lines(data: bytes) -> bytes:
    """Put one field in the place of each line past the limit, so that it counts as malformed."""
    step = MAX_LINE_BYTES // 2  # such a line fills one of these stretches
    if all(data.find(b"\n", start, start + step) >= 0 for start in range(0, len(data), step)):
        return data
    return b"\n".join(_FOR_A_LONG_LINE if len(line) > MAX_LINE_BYTES else line for line in data.split(b"\n"))


@dataclass(frozen=True)
class TextFormat:
    name: str
    delimiter: str
    layout: Layout
    headings: Headings

    def are_headers(self, block: TextBlock, lines: RowNumbers) -> Mask:
        """Files joined end to end repeat their header. If it changes, the rows after it would be misread."""
        text, found = block.text(lines), np.zeros(len(lines), bool)
        mmsi = self.layout.heading("mmsi" if "mmsi" in self.layout.index else next(iter(self.layout.index)))
        likely = pc.or_(*(pc.match_substring(text, word, ignore_case=True) for word in (mmsi, "mmsi")))
        for at in np.flatnonzero(as_mask(likely)):
            cells = split_fields(text[at].as_py(), self.delimiter)[0]
            found[at] = len(self.headings.match(cells)) > 2
            if found[at] and self._would_misread(cells):
                raise InputError(
                    f"{self.name}, line {block.numbers[lines[at]]}: a second header has other columns than "
                    "the first. Pass the files that were joined here as separate inputs."
                )
        return found

    def _would_misread(self, cells: list[str]) -> bool:
        """Whether this is another header, and not the same one whole, cut short or run into a row."""
        ours, theirs = self.layout, self.headings.match(cells)
        if any(theirs.get(column, at) != at for column, at in ours.index.items()):
            return True
        is_whole = len(cells) == ours.width and not any(cell[:1].isdigit() for cell in cells)
        return is_whole and any(fold(cells[at]) != fold(ours.headings[at]) for at in ours.index.values())


class TextBatch:
    """The lines of a block that have the header's fields."""

    def __init__(self, block: TextBlock, form: TextFormat) -> None:
        self.block, self._form = block, form
        self._whole = np.flatnonzero(block.widths == form.layout.width)
        self.lines = block.numbers[self._whole]

    def place(self, row: int) -> str:
        return f"line {self.lines[row]}"

    def cells(self, column: str, rows: RowNumbers) -> pa.Array:
        return self.block.cells(self._form.layout.index[column], self._whole[rows])

    def repeats_header(self, rows: RowNumbers) -> Mask:
        return self._form.are_headers(self.block, self._whole[rows])


class Batcher:
    """Takes lines in file order, holding back any that a quote may tie to later ones."""

    def __init__(self, form: TextFormat) -> None:
        self._form = form
        self._held, self._held_numbers = b"", np.empty(0, np.int64)

    def add(self, data: bytes, numbers: Ints) -> TextBatch:
        return self._batch(self._held + data, np.concatenate((self._held_numbers, numbers)), last=False)

    def finish(self) -> TextBatch:
        return self._batch(self._held, self._held_numbers, last=True)

    def _batch(self, data: bytes, numbers: Ints, *, last: bool) -> TextBatch:
        block = TextBlock(_without_long_lines(data), numbers, self._form.delimiter)
        self._held, self._held_numbers = b"", numbers[:0]
        if block.irregular.size:
            block, self._held, self._held_numbers = mend_quotes(block, self._form.layout.width, last=last)
        return TextBatch(block, self._form)
