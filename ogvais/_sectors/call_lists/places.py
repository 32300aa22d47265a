"""The air district, air basin and distance band of a port, of a leg of a route and of a listed source."""

import difflib
import re

import numpy as np
import pandas as pd
import pyarrow.parquet as pq

from ogvais._core.labels import labels_of, map_labels, merge_labels
from ogvais._core.messages import listed
from ogvais._core.vocabulary import NEAR_BAND
from ogvais._engine.source_list import SourceList
from ogvais._engine.tally_options import TallyOptions
from ogvais._files.cited import cited_table
from ogvais._files.headings import fold
from ogvais._files.table import UserTable, refuse
from ogvais._sectors.ogv.list_columns import port_spelling
from ogvais._zones.bundled import CALIFORNIA
from ogvais._zones.zones import bundled_path

INSHORE = "0-3"
ELSEWHERE = " (outside California)"
SHELF = "OCS"  # the Outer Continental Shelf, where the band does not say which part
_SAN_PEDRO_BAY = "Los Angeles / Long Beach"
_SHELF_PARTS = {"3-24": "OC1", "24-100": "OC2"}
_DISTRICT_WORDS = {
    "baaqmd": "BA",
    "bayarea": "BA",
    "bayareaaqmd": "BA",
    "scaqmd": "SC",
    "southcoast": "SC",
    "southcoastaqmd": "SC",
}


def read_any_ports(table: UserTable, options: TallyOptions) -> pd.Series:
    """Each call's port, which need not be one that the method knows."""
    ports = spell_ports(*ports_by_state(table, options), table.name, options)
    refuse(table, "port", ports == "", "names no port. Give one, such as Oakland.")
    return ports


def ports_by_state(table: UserTable, options: TallyOptions) -> tuple[pd.Series, "pd.Series[bool]"]:
    """Each row's port, and whether its `state` is not California.

    There, the namesake of a Californian port takes its state's code, as in "Richmond (VA)". A run's calls
    have `in_california` for this, and keep the names of their zones.
    """
    ports, cells = table.labels("port"), table.labels("state")
    if "in_california" in table.columns or not (cells != "").any():
        return ports, pd.Series(False, table.lines)
    regions = pq.ParquetFile(bundled_path("us")).read(["state", "district"]).to_pandas(ignore_metadata=True)
    codes = {fold(word): names[0] for names in regions.dropna().itertuples(index=False) for word in names}
    state = map_labels(cells, lambda cell: codes.get(fold(cell), ""))
    if strange := cells[(state == "") & (cells != "")].unique().tolist():
        options.warn(
            f"{table.name}: the state column has {listed(strange, shown=5)}, which is not a US state. "
            "Those rows' ports are known by their names alone."
        )
    is_elsewhere = ~state.isin(["", CALIFORNIA])
    known = list(cited_table("ports")["port"])
    namesake = map_labels(ports, lambda cell: port_spelling(cell, known))
    renamed = is_elsewhere & (namesake != "")
    with_code = namesake[renamed].astype(str) + " (" + state[renamed].astype(str) + ")"
    return merge_labels(renamed, map_labels(with_code.reindex(table.lines), str), ports), is_elsewhere


def spell_ports(
    cells: pd.Series, is_placed: "pd.Series[bool]", name: str, options: TallyOptions
) -> pd.Series:
    """Spell the known ports as the tables do. Warn of others, unless a row `is_placed` without them."""
    known, places = list(options.table("ports")["port"]), _places(options)

    def spelt(cell: str) -> str:
        # The 2005 report, like many lists, has Los Angeles and Long Beach as one port.
        parts = [port_spelling(part, known) for part in re.split("[/-]", cell)]
        together = " / ".join(sorted(parts, reverse=True))
        return port_spelling(cell, known) or (together if together in places.index else cell)

    ports = map_labels(cells, spelt)
    if others := [port for port in ports[~is_placed].unique() if port and port not in places.index]:
        guesses = ((port, difflib.get_close_matches(port, known, 1, 0.8)) for port in others)
        named = [f"{port} (is it {near[0]}?)" if near else port for port, near in guesses]
        options.warn(
            f"{name}: the district and air basin are not known for {listed(named, shown=10)}. "
            "Outside California, give a state column. Inside, correct the name, or add the port to the ports "
            "table in a method file."
        )
    return ports


def spell_districts(cells: pd.Series, options: TallyOptions) -> pd.Series:
    """CARB's codes in any case. A district elsewhere is kept as it is written."""
    known = _DISTRICT_WORDS | {fold(code): code for code in options.table("district_basins")["district"]}
    return map_labels(cells, lambda cell: known.get(fold(cell), cell))


def port_keys(rows: pd.DataFrame) -> pd.Series:
    """Give each row's port as a key to the tables, in which Virginia's Richmond is not California's."""
    elsewhere = map_labels(rows["port"], lambda name: name and name + ELSEWHERE)
    return merge_labels(rows["in_california"].astype(bool), map_labels(rows["port"], str), elsewhere)


def port_places(port: pd.Series, options: TallyOptions) -> pd.DataFrame:
    """`district, air_basin, band` of activity in these ports."""
    ports = _places(options)
    districts, basins = ports["district"].to_dict(), ports["air_basin"].to_dict()
    district = map_labels(port, lambda name: districts.get(name, ""))
    basin = map_labels(port, lambda name: basins.get(name, ""))
    band = labels_of((basin == SHELF).to_numpy(), INSHORE, "")
    return pd.DataFrame({"district": district, "air_basin": basin, "band": band}, copy=False)


def _places(options: TallyOptions) -> pd.DataFrame:
    ports = options.table("ports").fillna("").set_index("port")
    if _SAN_PEDRO_BAY not in ports.index:
        ports.loc[_SAN_PEDRO_BAY] = ports.loc["Los Angeles"]
    return ports


def air_basins(district: pd.Series, band: pd.Series, options: TallyOptions) -> pd.Series:
    """The district's own basin within 3 nm, and the Shelf beyond (CARB 2005, section III.B)."""
    basins: dict[str, str] = dict(options.table("district_basins").itertuples(index=False))
    ashore = map_labels(district, lambda code: basins.get(code, ""))
    offshore = map_labels(band, lambda name: _SHELF_PARTS.get(name, SHELF))
    return merge_labels(np.asarray(band == INSHORE), ashore, offshore)


def place_sources(sources: SourceList, options: TallyOptions) -> SourceList:
    """Fill in each row's district and air basin from its port. The land side is within 3 nm."""
    rows = sources.rows
    cells, is_elsewhere = (
        (rows["port"], False) if sources.table is None else ports_by_state(sources.table, options)
    )
    port = spell_ports(cells, (rows["district"] != "") | is_elsewhere, sources.name, options)
    home = port_places(port, options)
    district = spell_districts(rows["district"], options)
    district = merge_labels(district != "", district, home["district"])
    band = merge_labels((rows["band"] == "") & (rows["source"] != "harbor_craft"), home["band"], rows["band"])
    # A row that spans the 3 nm line, or has no band, takes the basin of its home.
    home_band = map_labels(band, lambda name: "" if name == NEAR_BAND else name)
    basin = air_basins(district, map_labels(home_band, lambda name: name or INSHORE), options)
    is_home = district == home["district"].cat.set_categories(district.cat.categories)
    basin = merge_labels(is_home & ((home_band == "") | (basin == "")), home["air_basin"], basin)
    basin = merge_labels(rows["air_basin"] != "", rows["air_basin"], basin)
    return sources.with_rows(rows.assign(port=port, district=district, air_basin=basin, band=band))
