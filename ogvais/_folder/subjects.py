"""How run.json keeps the subjects of its warnings, and finds them for a run that kept none."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from ogvais._core.subjects import HARBOR_CRAFT, OWN_TABLES, SHIPS, SHIPS_AT_BERTH, Sentence, Subject

_KEY = "warning_subjects"
# The wording in folders that lack _KEY. It is frozen with them, so a warning may now be reworded freely.
_EARLIER_WORDING = {
    r"^(No data on|Under half the usual|No vessel was heard for|Too few pings on) ": OWN_TABLES,
    r"lies outside the grid|report has no factor for": OWN_TABLES,
    r"was not as ogvais left it|described the earlier results": OWN_TABLES,
    r"^Tankers berth at (?P<port>[^,]+),|--shore-power FILE": SHIPS_AT_BERTH,
    r"^(GPS jitter|Gaps of over an hour|The positions of) |no usable length|as tows or warships": SHIPS,
    r"^Harbor craft |^No vessel is a harbor craft|of small vessels' main engine": HARBOR_CRAFT,
}


def subjects_record(warnings: Iterable[str]) -> dict[str, Any]:
    """Give the part of a record that holds the subject of each warning that has one."""
    marked = (text for text in warnings if isinstance(text, Sentence))
    return {_KEY: {text: {k: v for k, v in text.subject._asdict().items() if v} for text in marked}}


def stored_warnings(record: Mapping[str, Any]) -> Iterator[tuple[str, Subject]]:
    for text in record.get("warnings", ()):
        if _KEY in record:
            fields = record[_KEY].get(text, {})
            yield text, Subject(**{name: fields[name] for name in Subject._fields if name in fields})
        else:
            yield text, _by_wording(text)


def _by_wording(text: str) -> Subject:
    for pattern, subject in _EARLIER_WORDING.items():
        if found := re.search(pattern, text):
            return subject._replace(port=found.groupdict().get("port"))
    return Subject()
