"""Counts, lists, vessels, days and hours, as messages word them."""

import difflib
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from itertools import groupby

from ogvais._core.vocabulary import day_date

_SURE_GUESS = 0.8
_MOST_SUGGESTED = 40


def suggest(word: str, choices: Iterable[str], look_in: str | None = None) -> str:
    """The sentence that follows an unknown word: the nearest right one, and all unless that is close.

    `look_in` says where to find the choices, for when they may be none or too many to list.
    """
    by_folded = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(word.casefold(), by_folded, n=1, cutoff=0.5)
    every = f"Use one of: {', '.join(by_folded.values())}."
    if look_in and not 0 < len(by_folded) <= _MOST_SUGGESTED:
        every = f"Its values are in {look_in}."
    if not nearest:
        return every
    guess = f"Did you mean '{by_folded[nearest[0]]}'?"
    is_close = difflib.SequenceMatcher(None, word.casefold(), nearest[0]).ratio() >= _SURE_GUESS
    return guess if is_close else f"{guess} {every}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Iterable[object], separator: str = ", ", shown: int = 25) -> str:
    """A list for a message, cut short if it is long."""
    words = [str(item) for item in items]
    more = f" and {len(words) - shown:,} more" if len(words) > shown else ""
    return separator.join(words[:shown]) + more


def vessel_label(mmsi: object, name: object) -> str:
    return f"{mmsi} ({name})" if isinstance(name, str) and name else str(mmsi)


def name_days(days: Sequence[int], most: int = 12) -> str:
    """Such as `3 days (2020-06-01..2020-06-02, 2020-06-09)`."""
    if len(days) == 1:
        return str(day_date(days[0]))
    spans = _unbroken(days)
    names = ["..".join(str(day_date(day)) for day in sorted({span[0], span[-1]})) for span in spans]
    more = ", and more in run.json" if len(names) > most else ""
    return f"{len(days)} days ({', '.join(names[:most])}{more})"


def length_text(days: float) -> str:
    """Such as `40 minutes`, `7.5 hours`, `24 hours`, `3.25 days` or `366 days`."""
    if days * 24 < 1.5:
        return counted(round(days * 24 * 60), "minute")
    if days < 1.005:
        return f"{24 if days >= 0.99 else days * 24:.3g} hours"
    return f"{round(days, 2 if days < 100 else 0):g} days"


def hour_text(hour: int) -> str:
    return f"{datetime(1970, 1, 1) + timedelta(hours=int(hour)):%Y-%m-%d %H:%M}"


def spans_text(hours: Iterable[int], most: int = 3) -> str:
    """Sorted hours as their first few unbroken runs."""
    runs = _unbroken(hours)
    text = ", ".join(f"{hour_text(run[0])} to {hour_text(run[-1] + 1)}" for run in runs[:most])
    return text + (f" and {len(runs) - most} more gaps" if len(runs) > most else "")


def _unbroken(numbers: Iterable[int]) -> list[list[int]]:
    """Split sorted numbers into runs of consecutive ones."""
    runs = groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])
    return [[number for _, number in run] for _, run in runs]
