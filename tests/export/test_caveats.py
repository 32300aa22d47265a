"""Which of a run's warnings an export repeats."""

import pandas as pd
import pytest

import ogvais
from ogvais._core.subjects import HARBOR_CRAFT, OWN_TABLES, SHIPS, SHIPS_AT_BERTH, Subject, about
from ogvais._folder.stored import StoredRun, read_record
from ogvais._folder.subjects import stored_warnings, subjects_record
from support.harbor import Export
from support.paths import ROOT
from support.scenes import track

PIER_400, AT_SEA = (-118.25, 33.73), (-118.6, 33.5)
OF_BERTHS, OF_SHIPS, OF_CRAFT = (
    "--shore-power FILE",
    "Gaps of over an hour",
    "main engine hours are of unknown",
)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """In 2024, with a day missing: a ship at berth, one seldom heard at sea, a tug and an unknown boat."""
    ships = [track(*((hour, *PIER_400, 0) for hour in (*range(24), *range(48, 72))))]
    ships.append(track(*((hour, *AT_SEA, 10) for hour in range(0, 12, 2)), mmsi=211000009))
    boats = [
        track(*((step / 4, *AT_SEA, 5) for step in range(9)), mmsi=mmsi).assign(
            VesselType=code, Length=30.0, Width=10.0, VesselName="A BOAT", IMO=None
        )
        for mmsi, code in ((367000001, 52), (367000002, 0))
    ]
    pings, out = pd.concat([*ships, *boats]), tmp_path_factory.mktemp("caveats")
    pings["BaseDateTime"] = pd.to_datetime(pings["BaseDateTime"]) + pd.DateOffset(years=3)
    return StoredRun(ogvais.run(pings, out, harbor_craft=True).folder)


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ({}, {OF_BERTHS, OF_SHIPS, OF_CRAFT}),
        ({"source": "ship"}, {OF_BERTHS, OF_SHIPS}),
        ({"source": "harbor_craft"}, {OF_CRAFT}),
        ({"mode": "transit"}, {OF_SHIPS, OF_CRAFT}),
    ],
)
def test_an_export_repeats_those_of_its_sources_and_places(run, tmp_path, where, expected):
    told = Export(run, "parquet", tmp_path, where=where, pollutant="nox").record["warnings"]
    repeated = " ".join(text for text in told if text.startswith("From the run"))
    every = (OF_BERTHS, OF_SHIPS, OF_CRAFT, "No data on")
    assert all(words in " ".join(run.record["warnings"]) for words in every)
    assert {words for words in every if words in repeated} == expected


def test_the_subject_does_not_rest_on_the_wording():
    told = ["No data on this matter were sought."]
    about(OWN_TABLES, about(SHIPS, told.append))("Any words.")
    record = {"warnings": list(map(str, told)), **subjects_record(told)}
    assert [subject for _, subject in stored_warnings(record)] == [Subject(), OWN_TABLES]


def test_a_folder_that_kept_no_subjects_is_judged_by_the_wording_of_its_time():
    record = read_record(ROOT / "tests" / "data" / "format_2" / "with-craft")
    record["warnings"] += ["Tankers berth at Richmond, and none is marked.", "No vessel is a harbor craft."]
    at_richmond = SHIPS_AT_BERTH._replace(port="Richmond")
    subjects = [subject for _, subject in stored_warnings(record)]
    assert subjects == [OWN_TABLES, Subject(), OWN_TABLES, at_richmond, HARBOR_CRAFT]
