"""What an export can name: the run's own pollutants, and the air toxics that are fractions of two of them."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ogvais._core.arguments import as_pollutants, as_texts
from ogvais._core.errors import InputError
from ogvais._core.messages import suggest
from ogvais._core.vocabulary import POLLUTANTS
from ogvais._engine.sector import Sector
from ogvais._files.cited import cited_table
from ogvais._method.method import is_epas


class Toxic(NamedTuple):
    code: str  # in the National Emissions Inventory, where it is the CAS number
    basis: str  # one of POLLUTANTS
    fraction: float


# A name is EPA's in small letters, such as `benzo_a_pyrene`. Ammonia is one of POLLUTANTS already.
TOXICS = {
    "_".join(re.findall("[a-z]+", row["pollutant"].casefold())): Toxic(
        row["code"], row["basis"], row["fraction"]
    )
    for row in cited_table("epa2022_toxics").query("code != 'NH3'").to_dict("records")
}


def as_exported(names: str | Sequence[str] | None) -> tuple[str, ...]:
    """Read --pollutant. A toxic is understood as toxics.csv names it, or by its code."""
    chosen = set()
    for name in as_texts(names):
        # A comma between single characters, as in "1,3-Butadiene", divides no list.
        for word in re.split(r"(?<!\b\w),|,(?!\w\b)", name):
            chosen |= {toxic} if (toxic := _toxic_named(word)) else set(_as_pollutant(word))
    return in_order(chosen)


def _toxic_named(word: str) -> str | None:
    letters, digits = re.sub("[^a-z]", "", word.casefold().removesuffix("_kg")), word.strip().replace("-", "")
    fitting = (name for name in TOXICS if name.replace("_", "") == letters or TOXICS[name].code == digits)
    return next(fitting, None)


def _as_pollutant(word: str) -> tuple[str, ...]:
    try:
        return as_pollutants(word)
    except InputError:
        raise InputError(f"--pollutant cannot be '{word}'. {suggest(word, (*POLLUTANTS, *TOXICS))}") from None


def in_order(names: Iterable[str]) -> tuple[str, ...]:
    return tuple(sorted(set(names), key=[*POLLUTANTS, *TOXICS].index))


def has_toxics(sector: Sector) -> bool:
    """EPA's fractions are for ships by its own method, as in toxics.csv."""
    return is_epas(sector.method) and sector.labels.source == "ship"


def require_toxics(names: Iterable[str], sectors: Iterable[Sector]) -> None:
    if (toxics := [name for name in names if name in TOXICS]) and not any(map(has_toxics, sectors)):
        raise InputError(
            f"{toxics[0]} is one of EPA's air toxics, which only ships by --method epa2022 have. "
            "Run again by that method, or change --pollutant."
        )


def basis_of(name: str) -> str:
    """Give the one of POLLUTANTS from which a pollutant is computed, which is itself unless it is a toxic."""
    return TOXICS[name].basis if name in TOXICS else name


def share_of_basis(name: str, sector: Sector) -> float:
    """Give a pollutant's mass over that of its basis, or 0 where the sector has no factor for it."""
    if name in TOXICS:
        return TOXICS[name].fraction * has_toxics(sector)
    return float(name not in sector.missing_pollutants)
