"""What a tally computes by: its method's tables with the user's changes, its year and the user's factors."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from ogvais._core.errors import InputError, Warn
from ogvais._core.messages import listed, suggest
from ogvais._engine.user_factors import UserFactors
from ogvais._files.cited import cited_names, cited_table
from ogvais._files.settings import read_toml, with_paths_from
from ogvais._method.checks import number_between
from ogvais._method.method import FILE_FORMAT, Method
from ogvais._method.table_changes import changed_tally_table
from ogvais._method.tables import TABLES

PRESETS = ("carb2019", "carb2005", "bayarea2008")
# What the lists share with a run's `Method`.
_METHOD_SETTINGS = ("ch4_gwp", "n2o_gwp", "steam_generator_kw")
_METHOD_TABLES = ("shore_power", "tiers", "tanker_bins")


@dataclass(frozen=True)
class TallyOptions:
    """Everything that a builder needs beside its list.

    Args:
        warn: Takes each warning.
        preset: The method for call lists, or "" until the lists decide it.
        name: The method's label.
        year: The year that the user asked for.
        tables: The whole of each bundled table that the user changed, by its file's stem.
        method: The warming potentials, tiers and shore power shares, which are as in a run.
        harbor_craft: A method file's `[harbor_craft]` settings.
        factors: The user's own.
    """

    warn: Warn
    preset: str = ""
    name: str = ""
    year: int | None = None
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    method: Method = field(default_factory=Method)
    harbor_craft: Mapping[str, Any] = field(default_factory=dict)
    factors: UserFactors | None = None
    _read: set[str] = field(default_factory=set, repr=False)

    def table(self, stem: str) -> pd.DataFrame:
        """A bundled table, by its file's stem, with the user's changes. The caller must not change it."""
        self._read.add(stem)
        return self.tables[stem] if stem in self.tables else cited_table(stem)

    def settings(self, name: str) -> dict[str, float]:
        """A table of `name` and `value`."""
        table = self.table(name)
        return dict(zip(table["name"], table["value"].astype(float), strict=True))

    def cite(self, citation: str, *tables: str) -> str:
        """A citation for these tables that does not pass the user's values off as printed."""
        return f"{citation}, as changed by {self.name}" if self.tables.keys() & set(tables) else citation

    def warn_of_unused(self) -> None:
        if unread := sorted(self.tables.keys() - self._read):
            self.warn(f"{self.name} changes {listed(unread)}, which this tally does not use.")
        if self.factors:
            self.factors.warn_of_unused(self.warn)


def load_options(method: str | Path | None, warn: Warn) -> TallyOptions:
    """The options of a preset or a TOML file, with no year or factors."""
    if method is None:
        return TallyOptions(warn)
    if str(method).casefold() in PRESETS:
        return TallyOptions(warn, str(method).casefold(), str(method).casefold())
    path = Path(method)
    if not path.is_file():
        hint = "" if path.suffix else f" {suggest(str(method), PRESETS)}"
        raise InputError(
            f"The method '{method}' is neither a tally's preset nor a TOML file that exists.{hint}"
        )
    content, _ = read_toml(path, 'preset = "carb2005"')
    try:
        return _from_file(content, path, warn)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _from_file(content: dict[str, Any], path: Path, warn: Warn) -> TallyOptions:
    if content.pop("format", FILE_FORMAT) != FILE_FORMAT:
        raise InputError(f"This release reads method files of format {FILE_FORMAT}. Upgrade ogvais.")
    preset = str(content.pop("preset", ""))
    if preset and preset not in PRESETS:
        raise InputError(f"A tally has no preset '{preset}'. {suggest(preset, PRESETS)}")
    name = str(content.pop("name", f"{path.name} (from {preset})" if preset else path.name))
    changes, harbor_craft = content.pop("tables", {}), content.pop("harbor_craft", {})
    if not isinstance(changes, dict) or not isinstance(harbor_craft, dict):
        raise InputError("Write tables and harbor_craft as sections, such as [tables].")
    harbor_craft = with_paths_from(harbor_craft, path.parent)
    changes = with_paths_from({"tables": changes}, path.parent)["tables"]
    method = Method(
        **{key: content.pop(key) for key in _METHOD_SETTINGS if key in content},
        tables={key: changes.pop(key) for key in _METHOD_TABLES if key in changes},
    )
    stems = {key: _table_name(key, preset) for key in changes}
    tables = {stems[key]: changed_tally_table(stems[key], rows, warn) for key, rows in changes.items()}
    for key, value in content.items():
        _change_setting(tables, preset, key, value)
    name = f"{name} (changed)" if name in PRESETS else name
    return TallyOptions(warn, preset, name, None, tables, method, harbor_craft)


def _table_name(name: str, preset: str) -> str:
    """A table may be named without its preset, as `factors` for `carb2005_factors`."""
    of_runs = {f"{table.edition}_{key}" for key, table in TABLES.items()}
    known = [stem for stem in cited_names() if stem not in of_runs and not stem.endswith("_settings")]
    for stem in (name, f"{preset}_{name}", f"bayarea2008_{name}"):
        if stem in known:
            return stem
    usual = [stem for stem in known if stem.startswith(preset or PRESETS)]
    raise InputError(f"There is no table '{name}'. {suggest(name, [*usual, *_METHOD_TABLES])}")


def _change_setting(tables: dict[str, pd.DataFrame], preset: str, key: str, value: Any) -> None:
    """Change it in the preset's settings and the land side's, whichever have it."""
    stems = [
        stem for stem in (f"{preset}_settings", "bayarea2008_landside_settings") if stem in cited_names()
    ]
    having = [stem for stem in stems if key in set(cited_table(stem)["name"])]
    if not having:
        known = [name for stem in stems for name in cited_table(stem)["name"]]
        every = ["preset", "name", "tables", "harbor_craft", *known, *_METHOD_SETTINGS]
        raise InputError(
            f"There is no setting '{key}' for {preset or 'a file with no preset'}. {suggest(key, every)}"
        )
    for stem in having:
        table = tables.get(stem, cited_table(stem)).astype({"value": float})
        is_it = table["name"] == key
        lowest, highest = table.loc[is_it, ["lowest", "highest"]].iloc[0]
        table.loc[is_it, "value"] = number_between(key, value, lowest, highest)
        tables[stem] = table
