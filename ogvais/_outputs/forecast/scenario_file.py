"""Reading a scenario's TOML file, and refusing what cannot be right with its line."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from ogvais._core.errors import InputError
from ogvais._core.messages import suggest
from ogvais._core.vocabulary import FUELS, POLLUTANTS
from ogvais._engine.scenario import BY_CLASS, Rule, Scenario
from ogvais._files.settings import read_toml, with_paths_from
from ogvais._method.checks import LIMIT_KEYS, check_speed_limit, is_number_between
from ogvais._sectors.harbor_craft.rules import FLEET_SETTINGS, CraftRules

FILE_FORMAT = 1
_BUNDLED = Path(__file__).parent / "scenarios"
_YEARS = range(2000, 2101)
_SHIP_AND_PLACE = ("vessel_type", "size_bin", "port", "district", "state", "freight_region")


class _Kind(NamedTuple):
    needs_one_of: tuple[str, ...]
    defaults: Mapping[str, Any]
    selectors: tuple[str, ...]
    at_berth_only: bool = False


_EXHAUST_TREATED = ["nox", "pm10", "pm25", "dpm", "hc", "voc", "rog", "tog"]
_KINDS = {
    "growth": _Kind(("rate",), {}, (*_SHIP_AND_PLACE, "band", "mode", "source", "equipment")),
    "fuel": _Kind(("fuel",), {"share": 1.0}, (*_SHIP_AND_PLACE, "band", "mode")),
    "shore_power": _Kind(("share", "min_share"), {}, _SHIP_AND_PLACE, True),
    "berth_control": _Kind(
        ("reduction",), {"engine": ["aux"], "pollutant": _EXHAUST_TREATED}, _SHIP_AND_PLACE, True
    ),
    "speed_limits": _Kind(("speed_kn",), {}, ()),  # with the keys that a method file's have
}
_TOP_KEYS = ("format", "name", "note", "base", "tier_iii_year", "dates", "harbor_craft", *_KINDS)
_WORDS = {"engine": ("aux", "boiler"), "pollutant": POLLUTANTS}


def read_scenario(source: str | Path, choices: Mapping[str, Iterable[str]]) -> Scenario:
    """A bundled scenario by name, or a file. `choices` holds the values that each selector may take."""
    files = _with_bases(_File(_locate(source, Path())))
    dates = _dates(files)
    tier_iii_years = [file.tier_iii_year() for file in files if "tier_iii_year" in file.content]
    rules = [table.rule(dates, choices) for file in files for table in file.rule_tables()]
    name = str(files[-1].content.get("name", files[-1].path.stem))
    # A file that builds on another's rules inherits its note, unless it has its own.
    note = ["", *(str(file.content["note"]) for file in files if "note" in file.content)][-1]
    craft: dict[str, Any] = {}
    for settings in (file.craft_settings() for file in files):
        tables = craft.get("tables", {}) | settings.get("tables", {})
        craft |= settings | ({"tables": tables} if tables else {})
    return Scenario(name, [Scenario.tier_iii_year, *tier_iii_years][-1], tuple(rules), craft, note)


def _locate(source: str | Path, folder: Path) -> Path:
    bundled = {path.stem: path for path in sorted(_BUNDLED.glob("*.toml"))}
    if (folder / source).is_file():
        return folder / source
    if (name := str(source).removesuffix(".toml")) in bundled:
        return bundled[name]
    raise InputError(
        f"The scenario '{source}' is neither a file that exists nor a bundled one ({', '.join(bundled)})."
    )


def _with_bases(file: "_File", building: tuple[Path, ...] = ()) -> list["_File"]:
    """List the scenarios that a file builds on, and then the file itself.

    `building` holds the files that build on this one, so that a circle of them can be refused.
    """
    given, building = file.content.get("base", []), (*building, file.path)
    files: dict[Path, _File] = {}
    for name in given if isinstance(given, list) else [given]:
        try:
            path = _locate(str(name), file.path.parent)
        except InputError as error:
            raise file.error(str(error), "base") from None
        if any(path.samefile(other) for other in building):
            raise file.error("this scenario builds on itself. Remove or change 'base'.", "base")
        for base in _with_bases(_File(path), building):
            files.setdefault(base.path.resolve(), base)
    return [*files.values(), file]


def _dates(files: list["_File"]) -> dict[str, int]:
    """Read the named years under [dates]. A name that no rule uses is refused as a likely misspelling."""
    tables = [table for file in files for table in file.rule_tables()]
    named = [table.content.get(key) for table in tables for key in ("from_year", "to_year")]
    used = sorted({name for name in named if isinstance(name, str)})
    dates = {}
    for file in files:
        given = file.content.get("dates", {})
        if not isinstance(given, dict):
            raise file.error("write [dates], and under it lines such as: roro = 2027", "dates")
        table = _Section(file, "dates", 0, given)
        for name in given:
            if name not in used:
                hint = suggest(name, used) if used else "Name it in a rule's from_year, or give a 'base'."
                raise table.error(f"no rule uses the date '{name}'. {hint}{_misplaced(name)}", name)
            dates[name] = table.year(name, {})
    return dates


def _misplaced(key: str) -> str:
    return f" '{key}' belongs above the first [table]." if key in _TOP_KEYS else ""


class _File:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.content, text = read_toml(path, "tier_iii_year = 2035")
        self._lines = text.split("\n")
        if self.content.get("format", FILE_FORMAT) != FILE_FORMAT:
            raise self.error(f"this release reads format {FILE_FORMAT}. Upgrade ogvais.", "format")
        for key in self.content:
            if key not in _TOP_KEYS:
                raise self.error(f"there is no key '{key}'. {suggest(key, _TOP_KEYS)}", key)

    def place(self, section: str, number: int = 0, key: str = "") -> str:
        """Name the file and the line of `key` in the section's `number`th table, or else that table's line.

        The text is searched, because tomllib keeps no line numbers.
        """
        lines = list(enumerate(self._lines))
        starts = [at for at, line in lines if _has(section, line, before=r"\[+")]
        starts = starts or [at for at, line in lines if _has(section, line)]
        if not starts:
            return str(self.path)
        start = starts[min(number, len(starts) - 1)]
        for at in range(start + 1, len(self._lines) if key else 0):
            if re.match(r"\s*\[", self._lines[at]):
                break
            if _has(key, self._lines[at]):
                return f"{self.path}, line {at + 1}"
        return f"{self.path}, line {start + 1}"

    def error(self, problem_and_remedy: str, key: str) -> InputError:
        return InputError(f"{self.place(key)}: {problem_and_remedy}")

    def tier_iii_year(self) -> Any:
        value = self.content["tier_iii_year"]
        if value != BY_CLASS and not (isinstance(value, int) and 2016 <= value <= _YEARS[-1]):
            raise self.error(f'{value!r} is not a year from 2016 to 2100, or "{BY_CLASS}".', "tier_iii_year")
        return value

    def craft_settings(self) -> dict[str, Any]:
        """What the file has under [harbor_craft], checked. A table's path is relative to the file."""
        given = self.content.get("harbor_craft", {})
        if not isinstance(given, dict):
            raise self.error("write [harbor_craft], and under it such as: amendments = true", "harbor_craft")
        settings, table = with_paths_from(given, self.path.parent), _Section(self, "harbor_craft", 0, given)
        for key in FLEET_SETTINGS:
            if key in given:
                remedy = "Put it under [harbor_craft] in the --method file, and make the inventory again."
                raise table.error(f"{key} describes the base year, which a scenario leaves be. {remedy}", key)
        try:
            CraftRules().changed(settings)
        except InputError as error:
            key = next((key for key in given if re.search(rf"\b{re.escape(key)}\b", str(error))), "")
            raise table.error(f"{error}{_misplaced(key)}", key) from None
        return settings

    def rule_tables(self) -> list["_Section"]:
        found = []
        for kind in _KINDS:
            given = self.content.get(kind, [])
            tables = given if isinstance(given, list) else [given]
            if not all(isinstance(table, dict) for table in tables):
                first_key = _KINDS[kind].needs_one_of[0]
                raise self.error(f"write [[{kind}]], and on the next line: {first_key} = ...", kind)
            found += [_Section(self, kind, number, table) for number, table in enumerate(tables)]
        return found


def _has(key: str, line: str, *, before: str = "") -> bool:
    return bool(re.match(rf"""\s*{before}\s*["']?{re.escape(key)}["']?\s*[\]=.]""", line))


class _Section(NamedTuple):
    """One `[kind]` or `[[kind]]` table of a file. `number` counts those of its kind from 0."""

    file: _File
    kind: str
    number: int
    content: dict[str, Any]

    def error(self, problem_and_remedy: str, key: str = "") -> InputError:
        return InputError(f"{self.file.place(self.kind, self.number, key)}: {problem_and_remedy}")

    def rule(self, dates: Mapping[str, int], choices: Mapping[str, Iterable[str]]) -> Rule:
        kind = _KINDS[self.kind]
        own = LIMIT_KEYS if self.kind == "speed_limits" else (*kind.needs_one_of, *kind.defaults)
        known = (*own, "from_year", "to_year", *kind.selectors)
        for key in self.content:
            if key not in known:
                hint = _misplaced(key) or f" {suggest(key, known)}"
                raise self.error(f"[[{self.kind}]] has no key '{key}'.{hint}", key)
        if sum(key in self.content for key in kind.needs_one_of) != 1:
            raise self.error(f"each [[{self.kind}]] needs one {' or '.join(map(repr, kind.needs_one_of))}.")
        first = self.year("from_year", dates) if "from_year" in self.content else 0
        last = self.year("to_year", dates) if "to_year" in self.content else _YEARS[-1]
        if last < first:
            raise self.error(f"to_year is {last}, before from_year {first}. Swap or correct them.", "to_year")
        given = [key for key in own if key in self.content]
        if self.kind == "speed_limits":
            settings = self._speed_limit(given)
        else:
            settings = {**kind.defaults, **{key: self._setting(key) for key in given}}
        selectors = {
            key: self._words(key, choices.get(key, ())) for key in kind.selectors if key in self.content
        }
        if kind.at_berth_only:
            selectors["mode"] = ["berth"]
        if self.kind != "growth":
            selectors["source"] = ["ship"]
        place = "" if self.file.path.parent == _BUNDLED else self.file.place(self.kind, self.number)
        return Rule(self.kind, settings, selectors, first, last, place, in_california=None if place else True)

    def year(self, key: str, dates: Mapping[str, int]) -> int:
        value = self.content[key]
        if isinstance(value, str) and value in dates:
            return dates[value]
        if not isinstance(value, int) or value not in _YEARS:
            hint = f" Or name one of [dates]: {', '.join(dates)}." if dates else ""
            raise self.error(f"{key} is {value!r}. Give a year from 2000 to 2100, without quotes.{hint}", key)
        return value

    def _speed_limit(self, keys: list[str]) -> dict[str, Any]:
        limit = {key: self.content[key] for key in keys}
        if "file" in limit:
            limit["file"] = self.file.path.parent / str(limit["file"])
        try:
            return check_speed_limit(limit)
        except InputError as error:
            raise self.error(str(error)) from None

    def _setting(self, key: str) -> Any:
        value = self.content[key]
        if key in _WORDS:
            return self._words(key, _WORDS[key])
        if key == "fuel":
            fuels = self._words(key, FUELS)
            if len(fuels) > 1:
                raise self.error("give one fuel, and the 'share' of ships that burn it.", key)
            return fuels[0]
        low, high, example = (-0.5, 0.5, "0.02 is 2% a year") if key == "rate" else (0, 1, "0.8 is 80%")
        if not is_number_between(value, low, high):
            raise self.error(f"{key} is {value!r}. Give a number from {low:g} to {high:g}: {example}.", key)
        return float(value)

    def _words(self, key: str, choices: Iterable[str]) -> list[str]:
        value = self.content[key]
        given = [str(word).strip() for word in (value if isinstance(value, list) else [value])]
        known = {choice.casefold(): choice for choice in choices}
        if not given:
            raise self.error(f"{key} is empty. List some values, or remove the line.", key)
        for word in given:
            if word.casefold() not in known:
                raise self.error(f"there is no {key} '{word}'. {suggest(word, known.values())}", key)
        return [known[word.casefold()] for word in given]
