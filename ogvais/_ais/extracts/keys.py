"""The key of an extract: a digest of everything that decides its contents."""

import hashlib
import json
import re
from functools import cache
from pathlib import Path

import ogvais.kernels

_SAMPLES, _SAMPLE_BYTES = 32, 8192
# What decides an extract's contents, and no more: any change here has every input read or downloaded again.
_READING_CODE = (
    "_ais/scanning.py",
    "_ais/extracts/extract.py",
    "_ais/extracts/writer.py",
    "_ais/readers/*.py",
    "_ais/sources/archives.py",
    "_ais/sources/streams.py",
    "_ais/**/*.csv",
    *(
        f"_files/{name}.py"
        for name in ("cells", "decoding", "headings", "numbers", "records", "times", "workbook")
    ),
    "_core/text.py",
    "_zones/index.py",
    "_zones/surroundings.py",
)
_KERNELS = (
    "fields",
    "gathering",
    "labelling",
    "lines",
    "locating",
    "packing",
    "pages",
    "samples",
    "scanner",
    "shapes",
    "simd",
    "snappy",
)
# A docstring, any other string (which is kept), or a comment.
_PROSE = re.compile(
    r'''^[ ]*""".*?"""$|(""".*?"""|"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*')|#[^\n]*''',
    re.DOTALL | re.MULTILINE,
)


def digest(*facts: object) -> str:
    return hashlib.sha256(json.dumps([_reading_code(), *facts]).encode()).hexdigest()[:24]


def file_identity(path: Path) -> list[object]:
    """Name, size, time and sampled bytes. Hashing a national day whole would cost twice its scan."""
    status = path.stat()
    sampled = hashlib.sha256()
    with path.open("rb", buffering=0) as file:
        last = max(status.st_size - _SAMPLE_BYTES, 0)
        for number in range(_SAMPLES):
            file.seek(last * number // (_SAMPLES - 1))
            sampled.update(file.read(_SAMPLE_BYTES))
    return [path.name, status.st_size, status.st_mtime_ns, sampled.hexdigest()]


@cache
def _reading_code() -> str:
    """Changes with the code that reads AIS, so that nobody has to remember to raise a version number."""
    texts = [
        without_prose(file.read_text("utf-8")) if file.suffix == ".py" else file.read_text("utf-8")
        for file in reading_files()
    ]
    return hashlib.sha256("\n".join(sorted(texts)).encode()).hexdigest()


def reading_files() -> list[Path]:
    package, kernels = Path(__file__).parents[2], Path(ogvais.kernels.__file__).parent
    files = [file for pattern in _READING_CODE for file in package.glob(pattern)]
    return [*files, *(kernels / f"{name}.py" for name in _KERNELS)]


def without_prose(source: str) -> str:
    """Python source less its comments, docstrings and blank lines. Parsing it would slow every run."""
    lines = _PROSE.sub(lambda found: found[1] or "", source).splitlines()
    return "\n".join(line.rstrip() for line in lines if line.strip())
