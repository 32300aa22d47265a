"""Which vessels are ocean-going ships."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from ogvais._ais.statics import settle_statics
from ogvais._core.arrays import Texts, floats, texts
from ogvais._core.errors import Warn
from ogvais._core.messages import listed, vessel_label
from ogvais._core.subjects import SHIPS, about
from ogvais._files.headings import fold, shorten
from ogvais._files.writing import write_csv
from ogvais._method.method import Method
from ogvais._sectors.ogv.estimator.age import running_number
from ogvais._sectors.ogv.estimator.names import has_cruise_name, is_american, is_from_overseas
from ogvais._sectors.ogv.registry.columns import EXCLUDED, SHIP_OR_CRAFT, particulars_of
from ogvais._sectors.ogv.registry.matching import Registry, look_up
from ogvais._sectors.ogv.registry.synonyms import ship_type
from ogvais.kernels.arrays import Flags, Floats, Ints

# A ship's usual length over its beam and over its draft, for judging one that sends no length.
LENGTH_PER_BEAM, _LENGTH_PER_DRAFT = 6.3, 17
# A ship in ballast may draw as little as this share of its usual draft.
_LIGHTEST_DRAFT = 0.55
# American articulated tug-barges are long and narrow. So are a few tankers, and ships numbered before 1970.
_ATB_MAX_LENGTH_M, _ATB_MAX_BEAM_M, _ATB_MIN_SLENDERNESS = 215, 26, 7
_ATB_FIRST_IMO = 7_000_000
TOW_NAME = re.compile(r"\b(ATB|ITB|TUG|BARGE)\b", re.IGNORECASE)
NAVY_NAME = re.compile(r"WARSHIP|^(USS|USCGC|CGC|HMCS|HMAS|HMS)\b|\bNAVY\b|^US GOV", re.IGNORECASE)
# The words of AIS's own classes, which say no more than its codes, and words for no class at all.
_AIS_CLASS = re.compile(
    r"^(\d\d)?(cargo(?!.*(container|bulk|general|roro|reefer))|tanker(?!.*(max|lcc|size))|other"
    r"|passengers?(?!.*(roro|cruise))|un(known|defined|specified|available)|not|reserved|spare|wig|wing|default)"
)
_BOAT_TYPE = re.compile(r"^(ferry.|excursion|crewsupply|commercial|workboat|pilotvessel|tugboat|barge)")

_MOST_NAMED = 5
_TO_COUNT = "To count one, give its vessel_type with --vessels."
_COUNTED_UNMEASURED = (
    "Cargo, tanker or passenger ships with no usable length are counted, because their beam, draft, name or "
    "IMO number, or their type in words, is a ship's {}. Describe them in a --vessels file, or give the "
    "vessel_type Tug to leave one out."
)
_LEFT_UNMEASURED = (
    "Cargo ships or tankers with no usable length are left out, because nothing else shows an ocean-going "
    "ship {}. " + _TO_COUNT
)
_LEFT_UNMEASURED_OTHERS = (
    "Vessels with a ship's beam or an IMO number are left out, because they have no usable length and "
    "neither their code nor their name shows an ocean-going ship {}. " + _TO_COUNT
)
_LEFT_DISGUISED = (
    "Long vessels are left out as tows or warships, by their name, code or shape {}. " + _TO_COUNT
)
_LEFT_BY_REGISTRY = (
    "Vessels that AIS shows as cargo, tanker or passenger ships are left out, because their registry type is "
    "not ocean-going {}. They are not in vessels.csv, so keep passing that registry. To count a sea-going "
    "ferry, give it the vessel_type RoRo."
)
_LEFT_AS_CRAFT = (
    "Research vessels and dredges that AIS does not show as ships are harbor craft, which --harbor-craft "
    "counts {}. To count one as a ship, give it the vessel_type Other."
)
_CODES_DISAGREE = (
    "These ships' VesselType is used, though the code that they sent, in the Cargo column, is another kind "
    "of vessel's {}. To settle one, give its vessel_type with --vessels."
)
_COUNTED_SMALL = (
    "Vessels that AIS shows as short, or as tugs or the like, are counted because the registry gives them a "
    "ship's type {}. Empty the type of any that is not ocean-going."
)


def pick_ships(
    statics: pd.DataFrame, registry: Registry, method: Method, warn: Warn, doubts_path: Path | None = None
) -> pd.DataFrame:
    """One row for each ship: its settled AIS fields, and what the registry gives as `<name>_given`.

    The vessels that are warned of are listed in `doubts_path`, if there are any.
    """
    vessels = settle_statics(statics)
    given = look_up(vessels, registry, method, warn)
    names = np.where(given["name"] != "", given["name"], texts(vessels["name"]))
    mmsi, length_m, signal = vessels["mmsi"].to_numpy(), floats(vessels["length_m"]), texts(vessels["signal"])

    is_long = (length_m >= method.min_length_m) & (signal != EXCLUDED)
    is_disguised = _is_tow_or_warship(vessels)
    is_wide = floats(vessels["beam_m"]) * LENGTH_PER_BEAM >= method.min_length_m
    # Harbour ferries send a passenger code too, and some of them a catamaran's beam.
    is_numbered, is_unsized = vessels["imo"].notna().to_numpy(), np.isnan(length_m)
    is_foreign = is_from_overseas(mmsi)
    may_be_liner = (signal == "passenger") & is_numbered & is_unsized
    is_liner = may_be_liner & (is_wide | has_cruise_name(vessels, may_be_liner & is_foreign))
    may_be_ship = is_wide | (_looks_big(vessels, method.min_length_m) & (is_foreign | may_be_liner))
    is_unmeasured = np.isnan(length_m) & ((signal == "cargo") | (signal == "tanker") | is_liner)
    worded_type, worded_bin = _types_in_words(vessels, given["vessel_type"] == "", warn)
    is_unmeasured |= is_unsized & (worded_type != "")
    looks_big = _looks_big(vessels, method.min_length_m) | (worded_type != "")
    by_ais = (is_long | (is_unmeasured & looks_big)) & ~is_disguised

    wording = [fold(word) for word in given["type_wording"]]
    is_small_craft = np.isin(wording, SHIP_OR_CRAFT) & ~by_ais & ~(length_m >= method.min_length_m)
    # These name a boat exactly, so it needs no warning that they are not counted as ships.
    is_named_boat = np.array([bool(_BOAT_TYPE.search(word)) for word in wording], bool)
    is_open, is_excluded = given["vessel_type"] == "", given["vessel_type"] == EXCLUDED
    is_typed = ~is_open & ~is_excluded & ~is_small_craft

    is_open_unsized = is_open & is_unsized & ~is_unmeasured
    is_sent_as_ship = np.isin(signal, ("passenger", "cargo", "tanker")) & ~is_named_boat
    doubts = {
        _COUNTED_UNMEASURED: is_open & is_unmeasured & by_ais,
        _LEFT_UNMEASURED: is_open & is_unmeasured & ~by_ais,
        _LEFT_UNMEASURED_OTHERS: is_open_unsized & may_be_ship & (signal != EXCLUDED),
        _LEFT_DISGUISED: is_open & is_long & is_disguised,
        _LEFT_BY_REGISTRY: is_excluded & (by_ais | is_sent_as_ship),
        _LEFT_AS_CRAFT: is_small_craft,
        _CODES_DISAGREE: is_open & by_ais & vessels.pop("sent_as_another").to_numpy(),
        _COUNTED_SMALL: is_typed & ((length_m < method.min_length_m) | (signal == EXCLUDED)),
    }
    _tell_of_doubts(vessels.assign(name=names), doubts, doubts_path, about(SHIPS, warn))
    chosen = is_typed | (is_open & by_ais)
    if len(vessels) and not chosen.any() and np.isnan(length_m).all():
        warn(
            "No vessel in the AIS data has a length, so ships cannot be told from boats. Give each ship's "
            "vessel_type with --vessels, or name the length column with --column."
        )
    is_worded = (worded_type != "") & (given["size_bin"] == "")
    given["vessel_type"][is_worded], given["size_bin"][is_worded] = (
        worded_type[is_worded],
        worded_bin[is_worded],
    )
    _warn_of_shared_imo(mmsi[chosen], given["imo"][chosen], warn)
    columns = {name: vessels[name].to_numpy() for name in vessels} | {"name": names}
    columns |= {name: given[name] for name in ("imo", "operator", "in_registry")}
    columns |= {f"{name}_given": given[name] for name in particulars_of(method)}
    return pd.DataFrame({name: cells[chosen] for name, cells in columns.items()})


def _tell_of_doubts(vessels: pd.DataFrame, doubts: dict[str, Flags], path: Path | None, warn: Warn) -> None:
    """Name a few vessels in each warning, and all in a table that can be filled in and given to --vessels."""
    tables = []
    for message, which in doubts.items():
        if not which.any():
            continue
        these = vessels.loc[which, ["mmsi", "imo", "name"]].astype({"imo": "Int64"})
        named = listed(map(vessel_label, these["mmsi"], these["name"]), shown=_MOST_NAMED)
        rest = f" in {path.name}" if path and len(these) > _MOST_NAMED else ""
        warn(message.format(f"({len(these):,}): {named}{rest}"))
        tables.append(these.assign(vessel_type="", doubt=message.partition(" {}")[0]))
    if path and tables:
        write_csv(pd.concat(tables), path)


def _types_in_words(vessels: pd.DataFrame, is_open: Flags, warn: Warn) -> tuple[Texts, Texts]:
    """The type and bin of each open vessel whose AIS file says "Container Ship" and not just "Cargo"."""
    wording, unknown = texts(vessels["type_wording"]), []
    types, bins = np.full(len(vessels), "", object), np.full(len(vessels), "", object)
    for words in np.unique(wording[is_open & (wording != "")]):
        if _AIS_CLASS.search(fold(words)):
            continue
        (vessel_type, size_bin), these = ship_type(words), is_open & (wording == words)
        if vessel_type not in ("", EXCLUDED, "Other"):
            types[these], bins[these] = vessel_type, size_bin
        elif not vessel_type and vessels["type_code"][these].isna().any():
            unknown.append(f"'{shorten(words)}'")
    if unknown:
        warn(
            f"These ship types in the AIS data are not known, and count as blank: {listed(unknown)}. "
            "Give the vessel_type of any such ship with --vessels."
        )
    return types, bins


def _warn_of_shared_imo(mmsi: Ints, imo: Floats, warn: Warn) -> None:
    """A ship gets a new MMSI with a new flag. Tracks are kept by MMSI, so it is two ships from then on."""
    numbers, counts = np.unique(imo[~np.isnan(imo)], return_counts=True)
    if ships := [f"IMO {n:.0f} (MMSI {' and '.join(map(str, mmsi[imo == n]))})" for n in numbers[counts > 1]]:
        warn(
            f"Two or more MMSIs share an IMO number, as when a ship changes its flag: {listed(ships, '; ')}. "
            "Each MMSI counts as a ship of its own, so a call during the change counts twice, and the time "
            "between the two is left out. To follow ships by IMO number instead, pass --column id=IMO, "
            "which drops the rows that have none."
        )


def _is_tow_or_warship(vessels: pd.DataFrame) -> Flags:
    """Tugs send the length of their tow, and neither they nor warships always send their type."""
    names, signal = texts(vessels["name"]), texts(vessels["signal"])
    length_m, beam_m = floats(vessels["length_m"]), floats(vessels["beam_m"])
    is_vague = (signal == "") | (signal == "other")
    is_barge_shaped = (beam_m <= _ATB_MAX_BEAM_M) & (length_m <= _ATB_MAX_LENGTH_M)
    is_barge_shaped &= length_m >= _ATB_MIN_SLENDERNESS * beam_m
    is_old = running_number(floats(vessels["imo"])) < _ATB_FIRST_IMO
    is_tow = np.array([bool(TOW_NAME.search(name)) for name in names], dtype=bool)
    is_tow |= is_vague & is_american(vessels["mmsi"].to_numpy()) & is_barge_shaped & ~is_old
    is_warship = np.array([bool(NAVY_NAME.search(name)) for name in names], dtype=bool)
    is_military = vessels["sent_as_military"].to_numpy(dtype=bool)
    return np.asarray(
        is_tow | is_military | (is_vague & (is_warship | vessels["often_a_boat"].to_numpy(dtype=bool)))
    )


def _looks_big(vessels: pd.DataFrame, min_length_m: float) -> Flags:
    """With no length: a ship's beam or draft, or else an IMO number and no sign of a boat."""
    from_beam = floats(vessels["beam_m"]) * LENGTH_PER_BEAM
    from_draft = floats(vessels["draft_m"]) * _LENGTH_PER_DRAFT
    is_small = (from_beam < min_length_m) | (from_draft < _LIGHTEST_DRAFT * min_length_m)
    is_numbered = ~np.isnan(floats(vessels["imo"]))
    is_deep = (from_draft >= min_length_m) & (is_numbered | ~is_small)
    return np.asarray((from_beam >= min_length_m) | is_deep | (is_numbered & ~is_small))
