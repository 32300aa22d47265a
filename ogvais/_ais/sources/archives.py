"""The tables inside a file, through any layers of zip, gzip and zstd. The first bytes tell which."""

import io
import re
import shutil
import uuid
import zipfile
from collections.abc import Callable, Container, Iterator
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any, Literal, NamedTuple
from urllib.parse import unquote

from ogvais._ais.sources import streams
from ogvais._ais.sources.streams import Stream
from ogvais._core.errors import InputError, Warn
from ogvais._core.messages import listed
from ogvais._files.decoding import decode, wide_encoding

MAX_LAYERS = 5
MAX_MEMBERS = 20_000

_HEAD_BYTES = 1 << 14
_ZIP_MAGICS = (b"PK\x03\x04", b"PK\x05\x06")
_ZIP_END_BYTES = 22 + 0xFFFF  # the end record and its longest comment
_ZIP_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA)
_OTHER_ARCHIVES = {
    "bzip2": rb"BZh\d1AY&SY",
    "xz": rb"\xfd7zXZ\x00",
    "7-Zip": rb"7z\xbc\xaf",
    "RAR": rb"Rar!\x1a",
    "tar": rb"(?s).{257}ustar[\x00 ]",
}
_DOCUMENT = re.compile(
    r"(read.?me|licen[cs]e|changelog|manifest|(md5|sha\d+|check)sums?|(.*[-_. ])?(metadata|data.?dictionary))"
    r"(\.txt|\.csv)?|~\$.*|thumbs\.db"
    r"|(read.?me.*|terms.*|notes?|notice|about|info|citation|disclaimer|sources?)\.txt"
    r"|.*\.(ini|md|rst|pdf|docx?|rtf|html?|xml|(geo)?json|toml|ya?ml|log|md5|sha\d+|crc|png|jpe?g|py|ipynb|sh)",
    re.IGNORECASE,
)
# What Spark, Hadoop and Arrow leave beside the parts of a table.
_MARKER = re.compile(
    r"_(success|done|finished|manifest|(started|committed)_\w+|(common_)?metadata)|\..*\.crc|.*_\$folder\$",
    re.IGNORECASE,
)
# The names that Spark, Hive, Dask, DuckDB and pandas give to the parts, and any name in a partition folder.
_PART = re.compile(
    r"(^|[/\\])(part[-.]([mr]-)?\d+\b|\d{6}_\d$|\d+\.part$|data_\d+\.|[\da-f]{32}-\d+\.|[^/\\]+=[^/\\]*[/\\])"
    r"[^/\\]*$"
)
_SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg", ".sbn", ".sbx", ".qix", ".qpj", ".qmd", ".shp.xml")
_SHAPEFILE_MAGIC, _GEOPACKAGE_MAGIC, _FLATGEOBUF_MAGIC = b"\0\0\x27\x0a", b"SQLite format 3\0", b"fgb\x03"
_GEODATABASE_CATALOGUE = "a00000001.gdbtable"
_JSON = re.compile(r'\ufeff?((#|//|```)[^\r\n]*[\r\n]+)*[\s\x1e\[]*\{\s*"')
_GEOJSON = re.compile(r'"type"\s*:\s*"Feature(Collection)?"|"geometryType"\s*:\s*"esri')
_NAMES_A_SHIP = re.compile(r'"(\w*mmsi|ssvid|user_?id)"\s*:', re.IGNORECASE)
_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"

MemberFormat = Literal["text", "json", "typed", "feather", "gis"]


class Member(NamedTuple):
    """One table or GIS file. It can be opened, any number of times, until the next is asked for."""

    name: str
    open: Callable[[], Stream]
    format: MemberFormat = "text"  # "typed" is Parquet or a workbook
    location: str = ""  # for a format that needs seeking: a path, or GDAL's name for a place in a zip


def folder_values(path: str) -> dict[str, str]:
    """What the folders on a path hold in their names, as in `date=2020-06-30/part-0.parquet`."""
    pairs = (folder.partition("=") for folder in re.split(r"[/\\]", path)[:-1] if "=" in folder)
    return {unquote(key): "" if value == _NULL_PARTITION else unquote(value) for key, _, value in pairs}


def is_geodatabase(path: Path) -> bool:
    return (path / _GEODATABASE_CATALOGUE).is_file()


def files_of(path: Path) -> list[Path]:
    """The files that make up one input: all of a geodatabase's or shapefile's, and otherwise just itself."""
    if path.is_dir():
        return sorted(file for file in path.iterdir() if file.suffix == ".gdbtable")
    if path.suffix.lower() != ".shp":
        return [path]
    endings = (ending for lower in _SHAPEFILE_PARTS for ending in (lower, lower.upper()))
    return [path, *filter(Path.is_file, (path.with_name(path.stem + ending) for ending in endings))]


def is_companion(file_name: str, neighbours: Container[str]) -> bool:
    """Whether a file is a marker, or a part of a shapefile among its `neighbours` (in lower case)."""
    lower = file_name.lower()
    shapefiles = (
        lower.removesuffix(ending) + ".shp" for ending in _SHAPEFILE_PARTS if lower.endswith(ending)
    )
    is_marker = _MARKER.fullmatch(PurePosixPath(file_name).name) is not None
    return is_marker or any(shapefile in neighbours for shapefile in shapefiles)


def is_json_of_ships(path: Path) -> bool:
    """Whether a JSON file's first bytes name a ship. Most JSON beside AIS data is metadata or zones."""
    if not _is_named_json(path.name) or not path.is_file():
        return False
    with path.open("rb") as file:
        return _NAMES_A_SHIP.search(_as_text(file.read(_HEAD_BYTES))) is not None


def _is_named_json(file_name: str) -> bool:
    return file_name.lower().endswith("json") and not re.search("meta|schema|package|^[._]", file_name, re.I)


def _as_text(head: bytes) -> str:
    return head.decode(encoding, "replace") if (encoding := wide_encoding(head)) else decode(head)


def _has_no_rows(head: bytes) -> bool:
    """Whether these first bytes are the whole of an empty file, a header alone, or Parquet with no rows."""
    if not head.startswith(b"PAR1"):
        is_header = head.count(b"\n") == 1 and re.fullmatch(rb'[A-Za-z"][ -~\t]*\r?\n', head) is not None
        return not head.strip() or (is_header and re.search(rb"\d{4}", head) is None)
    if len(head) == _HEAD_BYTES:
        return False
    import pyarrow.parquet as pq

    try:
        return bool(pq.read_metadata(io.BytesIO(head)).num_rows == 0)
    except (OSError, ValueError):
        return False


def _format_of(head: bytes) -> MemberFormat:
    """Tell a file's format from its first bytes. A zip counts as a workbook until its listing is read."""
    if head.startswith((b"PAR1", *_ZIP_MAGICS)):
        return "typed"
    if head.startswith(b"ARROW1"):
        return "feather"
    if head.startswith((_SHAPEFILE_MAGIC, _GEOPACKAGE_MAGIC, _FLATGEOBUF_MAGIC)):
        return "gis"
    if _JSON.match(text := _as_text(head)):
        return "gis" if _GEOJSON.search(text) else "json"
    return "text"


def is_document(file_name: str) -> bool:
    """Whether a file's name shows it to be notes or metadata, such as travel with AIS data."""
    return _DOCUMENT.fullmatch(file_name) is not None


def unreadable(name: str, error: OSError) -> InputError:
    return InputError(f"{name} cannot be read ({error.strerror}). Check the path and its permissions.")


def members(path: Path, name: str, scratch: Path, warn: Warn) -> Iterator[Member]:
    """The tables in the file at `path`. Those that need seeking are unpacked into `scratch`."""
    if path.is_dir():
        return iter([Member(name, _opener(path), "gis", str(path))])
    return _Unpacker(name, path.stat().st_size, scratch, warn).tables(name, _opener(path), path, 0)


def _opener(path: Path) -> Callable[[], Stream]:
    return lambda: path.open("rb", buffering=streams.READ_BYTES)


class _Unpacker:
    """Opens one input's layers, and holds them all together to the limits."""

    def __init__(self, name: str, size_bytes: int, scratch: Path, warn: Warn) -> None:
        self._name, self._size_bytes, self._scratch, self._warn = name, size_bytes, scratch, warn
        self._expanded_bytes = 0
        self._members = 0

    def tables(
        self, name: str, opener: Callable[[], Stream], path: Path | None, layers: int
    ) -> Iterator[Member]:
        if layers > MAX_LAYERS:
            raise InputError(f"{name} is packed more than {MAX_LAYERS} layers deep. Unpack it first.")
        with opener() as stream:
            head = stream.read(_HEAD_BYTES)
        if _PART.search(name) and _has_no_rows(head):
            return  # Spark and Dask write a part for each task, with or without rows
        _check_format(name, head)
        if head.startswith(streams.GZIP_MAGIC) or streams.is_zstd(head):
            decoder = streams.unzstd if streams.is_zstd(head) else streams.gunzip
            yield from self.tables(name, self._layer(name, opener, decoder), None, layers + 1)
        elif (format := _format_of(head)) in ("text", "json"):
            yield Member(name, opener, format)
        elif path is None:
            copy = self._scratch / uuid.uuid4().hex
            with opener() as stream, copy.open("wb") as file:
                shutil.copyfileobj(stream, file, streams.READ_BYTES)
            yield from self.tables(name, _opener(copy), copy, layers)
            copy.unlink()
        elif not head.startswith(_ZIP_MAGICS) or self._is_workbook(
            name, listing := self._listing(name, path)
        ):
            yield Member(name, opener, format, str(path))
        else:
            for member in self._wanted(name, listing):
                inner = f"{name}/{member.filename}"
                if member.filename.lower().endswith((".shp", ".gdbtable")):
                    # These are several files, which GDAL finds in the zip itself.
                    place = member.filename.removesuffix(_GEODATABASE_CATALOGUE).rstrip("/")
                    yield Member(f"{name}/{place}", opener, "gis", f"/vsizip/{{{path}}}/{place}")
                    continue
                layer = self._layer(inner, opener, partial(streams.unzip, member))
                yield from self.tables(inner, layer, None, layers + 1)

    def _layer(
        self, name: str, opener: Callable[[], Stream], decoder: Callable[[Stream], Any]
    ) -> Callable[[], Stream]:
        furthest = 0

        def on_progress(position: int) -> None:
            nonlocal furthest  # reading a layer a second time expands nothing new
            self._expanded_bytes += max(position - furthest, 0)
            furthest = max(position, furthest)
            streams.check_expansion(self._name, self._expanded_bytes, self._size_bytes)

        return lambda: io.BufferedReader(streams.Expanded(name, opener(), decoder, on_progress))

    def _listing(self, name: str, path: Path) -> list[zipfile.ZipInfo]:
        try:
            files = [member for member in _directory(path) if not member.is_dir()]
        except (zipfile.BadZipFile, NotImplementedError, ValueError, IndexError, OSError) as error:
            raise streams.damaged(name, "the zip's directory, at its end, is missing or wrong") from error
        self._members += len(files)
        if self._members > MAX_MEMBERS:
            raise InputError(f"{self._name} holds more than {MAX_MEMBERS:,} files. Unpack it first.")
        return files

    def _is_workbook(self, name: str, files: list[zipfile.ZipInfo]) -> bool:
        found = any(member.filename == "xl/workbook.xml" for member in files)
        if found:
            streams.check_expansion(name, sum(member.file_size for member in files), self._size_bytes)
        return found

    def _wanted(self, name: str, files: list[zipfile.ZipInfo]) -> list[zipfile.ZipInfo]:
        _check_not_a_document(name, [member.filename for member in files])
        files = [
            member for member in files if not re.search(r"(^|/)(__MACOSX/|\._|\.DS_Store$)", member.filename)
        ]
        all_bytes, names = sum(member.file_size for member in files), {m.filename.lower() for m in files}
        files = [member for member in files if not _is_part_of_another(member.filename, names)]
        skipped = {member.filename for member in files if _is_not_data(PurePosixPath(member.filename).name)}
        if len(skipped) == len(files):
            skipped = {each for each in skipped if not _is_named_json(PurePosixPath(each).name)}
        wanted = [member for member in files if member.filename not in skipped]
        if not wanted:
            holds = f"only {listed(sorted(skipped))}" if skipped else "no files"
            raise InputError(f"{name} holds {holds}. Give a zip with AIS data in it, as CSV or Parquet.")
        if skipped:
            self._warn(f"{name}: skipped {listed(sorted(skipped))} (not AIS data, by the name).")
        for member in wanted:
            _check_member(f"{name}/{member.filename}", member)
        streams.check_expansion(name, all_bytes, self._size_bytes)
        return sorted(wanted, key=lambda member: member.filename)


def _directory(path: Path) -> list[zipfile.ZipInfo]:
    """A zip's members, with two checks that zipfile lacks, each of which would lose members in silence."""
    with path.open("rb") as file:
        listed = zipfile.ZipFile(file).infolist()
        file.seek(max(path.stat().st_size - _ZIP_END_BYTES, 0))
        declared = int.from_bytes(file.read().rpartition(_ZIP_MAGICS[1])[2][6:8], "little")
    # A zip that was cut short may end with the whole directory of a zip inside it.
    starts_here = min((member.header_offset for member in listed), default=0) == 0
    if not starts_here or declared not in (len(listed) & 0xFFFF, 0xFFFF):
        raise zipfile.BadZipFile
    return listed


def _is_part_of_another(member_name: str, neighbours: Container[str]) -> bool:
    """Whether a member only accompanies another, as a geodatabase's files do its catalogue."""
    folder, slash, file_name = member_name.rpartition("/")
    in_geodatabase = f"{folder.lower()}{slash}{_GEODATABASE_CATALOGUE}" in neighbours
    return file_name != _GEODATABASE_CATALOGUE if in_geodatabase else is_companion(member_name, neighbours)


def _is_not_data(file_name: str) -> bool:
    return file_name.startswith(".") or is_document(file_name)


def _check_format(name: str, head: bytes) -> None:
    if not head:
        raise InputError(f"{name} is empty. Download or copy it again, or leave it out.")
    for kind, magic in _OTHER_ARCHIVES.items():
        if re.match(magic, head):
            raise InputError(f"{name} is in {kind} format. Unpack it, or pack it as zip, gz or zst.")


def _check_not_a_document(name: str, inside: list[str]) -> None:
    if "[Content_Types].xml" in inside or "mimetype" in inside:
        raise InputError(f"{name} is an office document. Save the AIS rows as CSV.")


def _check_member(name: str, member: zipfile.ZipInfo) -> None:
    if member.flag_bits & 0x41:
        raise InputError(f"{name} is encrypted. Unzip it with its password, and give the files inside.")
    if member.compress_type not in _ZIP_METHODS or member.flag_bits & 0x20:
        method = "Deflate64" if member.compress_type == 9 else f"zip method {member.compress_type}"
        raise InputError(
            f"{name} is compressed with {method}, which ogvais cannot read. "
            "Unzip it with 7-Zip or your system's own tool, and give the files inside."
        )
    streams.check_expansion(name, member.file_size, member.compress_size)
