"""What a run's warning is about, so that an export can repeat only those that bear on it."""

from typing import NamedTuple

from ogvais._core.errors import Warn


class Subject(NamedTuple):
    """A warning with no subject is about all of the run. run.json stores these fields by name."""

    source: str | None = None  # it is about this source alone
    at_berth: bool = False  # it is about time at berth alone
    port: str | None = None  # and about this port's alone
    own_tables: bool = False  # it is about the run's own grid or daily rates, which an export judges afresh


SHIPS, SHIPS_AT_BERTH = Subject("ship"), Subject("ship", at_berth=True)
HARBOR_CRAFT, OWN_TABLES = Subject("harbor_craft"), Subject(own_tables=True)


class Sentence(str):
    """A warning's text, which carries its subject through any `Warn`."""

    subject: Subject


def about(subject: Subject, warn: Warn) -> Warn:
    """Give a `Warn` that marks each warning with this subject, unless it has one already."""

    def warn_about(text: str) -> None:
        if not isinstance(text, Sentence):
            text = Sentence(text)
            text.subject = subject
        warn(text)

    return warn_about
