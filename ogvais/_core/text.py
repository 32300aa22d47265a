"""Numbers, paragraphs and tables as a reader sees them, in a terminal or on a page."""

import math
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

WIDTH = 100
BLANK = "\N{EN DASH}"

_NARROWEST = 8
_MOST_DECIMALS = 5


def printable(text: str) -> str:
    """Put a space for each control character, so that text from a file cannot steer the terminal."""
    return "".join(char if char.isprintable() else " " for char in text)


def plain(text: Any, longest: int | None = None) -> str:
    """Put text from a file on one line, without control characters. It is empty where there is none."""
    if pd.isna(text):
        return ""
    line = " ".join(printable(str(text)).split())
    return line if longest is None or len(line) <= longest else f"{line[: longest - 3]}..."


def decimals_for(value: float, digits: int = 3) -> int:
    """Count the decimals that show `digits` significant digits of a value."""
    if pd.isna(value) or not value:
        return 0
    return min(max(digits - 1 - math.floor(math.log10(abs(value))), 0), _MOST_DECIMALS)


def amount(value: float, like: float | None = None, digits: int = 3) -> str:
    """Write `digits` significant digits, or the decimals that `like` would get, so that a column lines up."""
    if pd.isna(value):
        return BLANK
    if not value:
        return "0"
    decimals = decimals_for(value if like is None or pd.isna(like) or not like else like, digits)
    if abs(value) < 0.5 * 10**-decimals:
        return f"{'<' if value > 0 else '>-'}{10**-decimals:.{decimals}f}"
    return f"{value:,.{decimals}f}"


def signed(value: float, like: float | None = None, digits: int = 3) -> str:
    """Write a change as `amount` does, always with its sign. One too small to show is +0.00 or -0.00."""
    if pd.isna(value) or not value:
        return amount(value)
    return f"{value:+,.{decimals_for(value if like is None or pd.isna(like) or not like else like, digits)}f}"


def whole(value: float) -> str:
    return amount(value, like=1, digits=1)


def percent(part: float, of: float = 1) -> str:
    """Write a share, but never 0% for something, nor 100% for less than all."""
    if not of or pd.isna(part) or pd.isna(of):
        return BLANK
    share = part / of
    if 0 < share < 0.005:
        return "<1%"
    return ">99%" if 0.995 <= share < 1 - 1e-9 else f"{share:,.0%}"


def heading(text: str) -> str:
    return f"\n{text}\n{'-' * len(text)}"


def paragraph(text: str) -> str:
    return textwrap.fill(text, WIDTH)


def table(
    headings: Sequence[str], rows: Iterable[Sequence[str]], left: int = 1, width: int | None = WIDTH
) -> str:
    """Line up cells in columns, for a terminal.

    Args:
        headings: One for each column. A heading may have two lines.
        rows: Cells, already written as text.
        left: How many of the first columns hold text. The rest hold numbers, and line up on the right.
        width: Where lines would be longer, the last column of text is cut short. None cuts nothing.
    """
    stacked = [f"\n{text}".split("\n")[-2:] for text in headings]
    cells = ([plain(cell) if n < left else cell for n, cell in enumerate(row)] for row in rows)
    lines = [line for line in (*zip(*stacked, strict=True), *cells) if any(line)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    gap = "  " if width is None or sum(widths) + 2 * (len(widths) - 1) <= width else " "
    excess = 0 if width is None else sum(widths) + len(gap) * (len(widths) - 1) - width
    widths[left - 1] = max(widths[left - 1] - max(excess, 0), min(widths[left - 1], _NARROWEST))
    return "\n".join(
        gap.join(
            plain(cell, room).ljust(room) if n < left else cell.rjust(room)
            for n, (cell, room) in enumerate(zip(line, widths, strict=True))
        ).rstrip()
        for line in lines
    )
