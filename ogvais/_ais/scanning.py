"""The scan stage's task: one source in, one extract out."""

import hashlib
import io
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ogvais._ais.extracts import keys
from ogvais._ais.extracts.extract import SUFFIX, Extract, from_summary, open_if_sound
from ogvais._ais.extracts.scratch import remove_abandoned, scratch_folder
from ogvais._ais.extracts.writer import ExtractWriter
from ogvais._ais.readers import fast, formats
from ogvais._ais.readers.general import TextReader
from ogvais._ais.readers.rows import Batch, ReadOptions, gathered, polled
from ogvais._ais.readers.statics import check_mmsi_digits
from ogvais._ais.readers.typed import ArrowSource, TableReader
from ogvais._ais.readers.validation import SWAPPED
from ogvais._ais.sources.archives import Member, files_of, folder_values, members, unreadable
from ogvais._ais.sources.inputs import Source
from ogvais._core.errors import InputError
from ogvais._core.vocabulary import SECONDS_PER_DAY, day_date
from ogvais._zones.zones import Domain

Poll = Callable[[], None]

# A spreadsheet may save a million empty rows. Far more than that, and little else, is not AIS.
MAX_JUNK_LINES = 2_000_000
_MAX_JUNK_SHARE = 0.9


@dataclass(frozen=True)
class ScanSettings:
    domain: Domain
    cache: Path
    columns: Mapping[str, str] = field(default_factory=dict)
    date_order: str | None = None
    speed_unit: str | None = None


def scan(source: Source, settings: ScanSettings, stop: Callable[[], bool] | None = None) -> Extract:
    """The source's extract, from the cache if a sound one is there. Raises CancelledError once `stop()`."""

    def poll() -> None:
        if stop is not None and stop():
            raise CancelledError

    poll()
    remove_abandoned(settings.cache)
    if source.day is not None:
        settings = replace(settings, speed_unit=None)  # NOAA's speeds are knots, whatever other inputs have
    key = _key(source, settings)
    path = settings.cache / f"{key}{SUFFIX}"
    if source.table is None and (extract := open_if_sound(path, key, source.name)):
        return extract
    with scratch_folder(settings.cache) as scratch:
        draft = scratch / "extract"
        summary = _write_from_any_copy(source, _Job(settings, key, draft, poll))
        if source.path and _key(source, settings) != key:
            raise InputError(f"{source.name} changed while it was being read. Run again when it is complete.")
        if source.table is not None:
            # A table is always read again. Naming its extract for its contents keeps copies from piling up.
            with draft.open("rb") as file:
                path = path.with_stem(keys.digest(hashlib.file_digest(file, "sha256").hexdigest()))
        # No fsync: whatever a power cut does to the file, its checksums will show.
        draft.replace(path)
    return from_summary(summary, path, source.name, reused=False)


def _key(source: Source, settings: ScanSettings) -> str:
    identity: object = source.urls and source.remote_identity
    try:
        if source.path:
            identity = [*map(keys.file_identity, files_of(source.path)), folder_values(str(source.path))]
    except OSError as error:
        raise unreadable(source.name, error) from error
    options = sorted(settings.columns.items()), settings.date_order, settings.speed_unit
    return keys.digest(identity, settings.domain.digest, *options)


@dataclass(frozen=True)
class _Job:
    settings: ScanSettings
    key: str
    draft: Path
    poll: Poll

    def write(self, name: str, data: Any) -> dict[str, Any]:
        """Write the extract of a file or a table to `draft`, and give its summary."""
        settings = self.settings
        options = ReadOptions(settings.domain.box, settings.columns, settings.date_order, settings.speed_unit)
        reading = _Reading(options, self.poll)
        with self.draft.open("wb") as file:
            writer = ExtractWriter(file, settings.domain)
            for batch in _unless_junk(name, reading.batches(name, data, self.draft.parent)):
                writer.add(batch)
            check_mmsi_digits(name, writer.statics, reading.warnings.append)
            # Beside inputs that do lie in the domain, nobody would see the hint.
            if not len(writer.statics) and reading.hint and SWAPPED in reading.hint:
                reading.warnings.append(reading.hint)
            return writer.finish(self.key, list(dict.fromkeys(reading.warnings)), reading.hint)

    def rows_by_day(self, summary: dict[str, Any], name: str, path: Path) -> Counter[int]:
        """The days of a file's pings in the domain or, if it has none there, of its first pings anywhere."""
        if summary["days"]:
            return Counter({day: each["heard"].rows for day, each in summary["days"].items()})
        anywhere = ReadOptions((-180, -90, 180, 90), self.settings.columns, self.settings.date_order)
        for batch in _Reading(anywhere, self.poll).batches(name, path, self.draft.parent):
            return Counter((batch.pings.time_s // SECONDS_PER_DAY).tolist())
        return Counter()


def _unless_junk(name: str, batches: Iterable[Batch]) -> Iterator[Batch]:
    """Pass the batches on, but refuse an input in which too many lines are not rows of AIS.

    Such lines are slow to read and compress to almost nothing, so they need a limit of their own.
    """
    read = junk = 0
    for batch in batches:
        read += batch.read
        junk += batch.dropped["malformed"] + batch.dropped["not_a_ping"] - len(batch.lone_statics)
        if junk > max(MAX_JUNK_LINES, _MAX_JUNK_SHARE * read):
            raise InputError(
                f"{name}: {junk:,} of the first {read:,} lines are blank or are not positions of vessels. "
                "Check that it is AIS data, and remove those lines."
            )
        yield batch


def _write_from_any_copy(source: Source, job: _Job) -> dict[str, Any]:
    if not source.urls:
        return job.write(source.name, source.path or source.table)
    from ogvais._ais.sources.download import download_attempts

    bad_copy: InputError | None = None
    try:
        for path in download_attempts(source.name, source.urls, job.draft.parent, job.poll):
            try:
                summary = job.write(source.name, path)
                if source.day is not None:
                    _check_day(source.name, source.day, job.rows_by_day(summary, source.name, path))
                return summary
            except InputError as error:
                bad_copy = bad_copy or error
    except InputError as no_more_copies:
        raise bad_copy or no_more_copies from None
    raise AssertionError("download_attempts() ends by raising")


def _check_day(name: str, day: int, rows_by_day: Counter[int]) -> None:
    """Refuse a download that is mostly of another day, since its extract would stay in the cache for good."""
    if 2 * rows_by_day[day] < rows_by_day.total():
        sent = day_date(rows_by_day.most_common()[0][0])
        raise InputError(
            f"{name}: the server sent the wrong day, with pings of {sent}. "
            "Nothing of it is kept. Give another --mirror, or download the day yourself."
        )


class _Reading:
    """Gives each table of an input to the reader that suits it, and collects what the readers say."""

    def __init__(self, options: ReadOptions, poll: Poll) -> None:
        self._options, self._poll = options, poll
        self.warnings: list[str] = []
        self.hint: str | None = None

    def batches(self, name: str, data: Any, scratch: Path) -> Iterator[Batch]:
        if not isinstance(data, Path):
            yield from self._table(TableReader(name, data, self._options))
            return
        for member in members(data, name, scratch, self.warnings.append):
            values = folder_values(f"{data}{member.name.removeprefix(name)}")
            options = replace(self._options, folder_values=values)
            if member.format == "text":
                yield from self._text(member, options)
            else:
                for place, table in self._tables(member, options):
                    yield from self._table(TableReader(place, table, options))

    def _tables(self, member: Member, options: ReadOptions) -> Sequence[tuple[str, Path | ArrowSource]]:
        name, warn = member.name, self.warnings.append
        if member.format == "gis":
            return formats.gis_tables(name, member.location, member.open, options, warn)
        if member.format == "json":
            return [(name, formats.json_table(name, member.open, options, warn))]
        path = Path(member.location)
        return [(name, formats.feather_table(name, path) if member.format == "feather" else path)]

    def _text(self, member: Member, options: ReadOptions) -> Iterator[Batch]:
        reader = TextReader(member.name, member.open, options)
        with member.open() as stream:
            head = stream.read(fast.HEAD_BYTES)
        if not fast.is_noaa_layout(reader, head):
            yield from gathered(polled(reader.rows(), self._poll))
            self._take_notes(reader)
            return
        with member.open() as stream:
            block_bytes = fast.BLOCK_BYTES if stream.seekable() else fast.EXPANDED_BLOCK_BYTES
            scanner = fast.FastScan(member.name, reader, self._options.box, block_bytes)
            yield from scanner.batches(stream, self._poll)
        self.warnings += reader.warnings
        if not scanner.inside:
            # The scanner keeps no note of where the rows that it discards lie.
            reader = TextReader(member.name, lambda: io.BytesIO(head[: head.rfind(b"\n") + 1]), options)
            list(reader.rows())
        self.hint = self.hint or reader.hint

    def _table(self, reader: TableReader) -> Iterator[Batch]:
        yield from reader.batches(self._poll)
        self._take_notes(reader)

    def _take_notes(self, reader: TextReader | TableReader) -> None:
        self.warnings += reader.warnings
        self.hint = self.hint or reader.hint
