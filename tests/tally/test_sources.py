"""Source lists and the user's factors, each rule against a calculation by hand."""

import datetime
import json
import subprocess
import sys

import openpyxl
import pandas as pd
import pytest
from pytest import approx

import ogvais
from ogvais._bench.synthetic.demo import write_example_port

MACHINE = "source,equipment,hp,load,hours"
TUG = "harbor_craft,Tugboat-Push/Tow,2,1000,2000"
TUG_COLUMNS = "source,vessel_type,count,hp,model_year"


def test_the_closest_factor_row_wins_in_any_unit(tally):
    machines = f"""{MACHINE},model_year,fuel
        equipment,Loader,100,0.5,20,1990,D; equipment,loader,300,50%,20,2001,
        equipment,Crane,100,0.5,20,2001,LPG; equipment,Crane,100,0.5,20,2001,electric"""
    factors = """equipment,min_hp,first_year,unit,NOx,PM10
        ,,,g/hp-hr,1,1; Loader,,,g/bhp-hr,2,1; LOADER,175,2000,g/kWh,4,; Lodaer,,,g/hp-hr,9,9"""
    result = tally(machines, factors=factors)
    assert result.ledger["nox_kg"].tolist() == approx([2, 3 * 0.7457 * 4, 1, 0])
    assert result.ledger["dpm_kg"].tolist() == approx([1, float("nan"), 0, 0], nan_ok=True)
    assert result.ledger["pm25_kg"][0] == approx(0.92)
    assert "not used, since their keys" in result.warnings
    assert "factors.csv, line 5" in result.warnings
    assert "leave out 1 of the equipment rows" in result.warnings


def test_a_power_between_two_bins_takes_the_nearer(tally):
    machines = "source,equipment,kw,load,hours;equipment,Loader,130,1,1;equipment,Loader,130.4,1,1"
    factors = "min_hp,max_hp,unit,nox;100,174,g/hp-hr,1;175,299,g/hp-hr,2;,,g/hp-hr,9"
    assert tally(machines, factors=factors).ledger["nox_factor"].tolist() == [1, 2]


def test_a_rows_own_district_decides_its_air_basin(tally):
    trains = """source,port,district,equipment,hours
        rail,Richmond,,GP-38-2,1; rail,Richmond,sd,GP40,1; rail,Richmond,Virginia,SD70M,1"""
    ledger = tally(trains).ledger
    assert ledger["air_basin"].fillna("").tolist() == ["SF", "SD", ""]
    assert ledger["equipment"].tolist() == ["GP-3x", "GP-4x", "SD-7x"]


def test_the_users_factor_comes_first_and_the_methods_fills_its_gaps(tally):
    factors = "source,engine,unit,pm10,ch4,n2o;ship,auxiliary,g/kwh,2,1,0"
    ledger = tally("port,vessel_type;Oakland,Bulk", factors=factors, method="carb2005").ledger
    aux = ledger.query("mode == 'berth'").iloc[0]
    assert aux[["pm10_factor", "pm25_factor", "dpm_factor", "nox_factor"]].tolist() == approx(
        [2, 1.84, 2, 14.468]
    )
    assert aux["co2e_kg"] == approx(aux["co2_kg"] + 25 * aux["ch4_kg"])
    assert "line 2; for other pollutants, CARB 2005, Table II-4" in aux["factor_source"]
    assert ledger.query("engine == 'main'")["pm10_factor"].tolist() == approx([1.5, 1.5])


def test_equipment_wears_and_takes_corrections_controls_and_shore_power(tally):
    adjustments = "deterioration_nox,fuel_correction_nox,control_nox,shore_share"
    machine = f"""{MACHINE},count,model_year,life_years,{adjustments}
        equipment,Reefer,30,0.5,20,100,2000,10,0.4,0.9,0.5,0.75"""
    ledger = tally(machine, factors="unit,nox;g/hp-hr,10", year=2005).ledger
    assert ledger["nox_kg"].tolist() == approx([100 * 30 * 0.5 * 5 * 10 * 1.2 * 0.9 * 0.5 / 1000])


def test_trucks_drive_and_idle_and_their_factors_are_flat_outside_the_speeds(tally):
    trucks = """source,equipment,cargo,cargo_per_trip,miles,speed_mph,idle_minutes
        truck,HHDDV,19000,7,0.1,5,6; bus,HHDDV,,,1,55,"""
    factors = "speed_mph,unit,nox;20,g/mile,20;10,g/mi,30;,g/hr,100"
    ledger = tally(trucks, factors=factors).ledger
    assert ledger["mode"].tolist() == ["driving", "idle", "driving"]
    assert ledger["nox_kg"].tolist() == approx([19 / 7 * 0.1 * 30, 19 / 7 * 0.1 * 100, 0.02])


def test_a_range_within_another_is_the_closer_and_an_overlap_is_a_tie(tally):
    loaders = """source,equipment,hp,model_year,load,hours
        equipment,Loader,100,1999,1,10; equipment,Loader,200,1999,1,5; equipment,Loader,250,2001,1,4"""
    nested = """unit,nox,min_hp,max_hp,first_year,last_year
        g/hp-hr,9,50,,1990,; g/hp-hr,6,175,299,1990,; g/hp-hr,3,175,299,2000,2002"""
    assert tally(loaders, factors=nested).ledger["nox_kg"].tolist() == approx([9, 6, 3])
    for crossing in ("g/hp-hr,1,150,220,1990,", "g/hp-hr,1,50,,1998,1999"):
        with pytest.raises(ogvais.InputError, match=r"list.csv, line 3.*equally well.*line 3 and .*line 5"):
            tally(loaders, factors=f"{nested};{crossing}")


def test_wear_given_for_one_measure_of_particles_counts_once_for_each(tally):
    loaders = """source,equipment,hp,load,hours,model_year,life_years,deterioration_pm10,deterioration_dpm
        equipment,Loader,100,1,10,1990,10,0.5,0.5; equipment,Loader,100,1,10,1990,10,,0.5"""
    ledger = tally(loaders, factors="unit,pm10;g/hp-hr,1", year=2005).ledger
    assert ledger[["pm10_kg", "pm25_kg", "dpm_kg"]].to_numpy().ravel() == approx([1.5, 0.92 * 1.5, 1.5] * 2)


def test_locomotives_by_tier_and_by_their_own_cycle(tally):
    locomotives = """source,equipment,tier,model_year,idle_share,notch_8_share,mode,hours
        locomotive,GP-60,,,0.5,0.5,,1; locomotive,gp60,Tier 0,,,,idle,1; locomotive,Dash-9,,2006,,,8,1
        locomotive,SD-7x,,,,,braking,1; locomotive,Genset,,,,,,1"""
    ledger = tally(locomotives, factors="equipment,unit,nox;Genset,g/hour,500").ledger
    assert (ledger["nox_kg"] * 1000).tolist() == approx([(999 + 57_021) / 2, 731, 18_566, 1728, 500])
    assert ledger["tier"].tolist() == [pd.NA, 0, 2, pd.NA, pd.NA]
    assert ledger["fuel_kg"].isna().tolist() == [False, False, False, True, True]


def test_assist_tugs_follow_the_tallys_calls_and_the_reports_counts(tally):
    calls = """port,vessel_type,count,berth_hours,maneuvering_hours
        Richmond,Auto Carrier,10,1,2; Richmond,Tanker,4,1,3; Benicia,Bulk,99,1,1"""
    tugs = f"""{TUG_COLUMNS},engine,port,activity,ship_type,trips,tugs,maneuvering_hours,base_hours
        {TUG},main,Richmond,assist,,,,,0.5; {TUG},main,Port of Richmond,assist,Tanker,,1,,0
        {TUG},main,San Francisco,assist,Cruise,80,,1,1"""
    ledger = tally(calls, tugs, method="bayarea2008", year=2005).ledger.query("source == 'harbor_craft'")
    assert (ledger["hours"] / 2).tolist() == approx([10 * 4 * 1.5 + 4 * 3 * 2, 4 * 2 * 1.5, 80 * 3.5 * 2])


def test_tows_lay_berths_dredges_and_a_share_of_a_fleet(tally):
    of_tows = "trips,cargo,cargo_per_trip,distance_nm,route,speed_kn"
    of_others = "hours,shore_share,cubic_yards,cubic_yards_per_hour,share"
    craft = f"""{TUG_COLUMNS},engine,port,activity,{of_tows},{of_others}
        {TUG},main,Redwood City,tow,10,,,30,,6,,,,,; {TUG},main,Benicia,tow,,9000,3000,,up,6,,,,,
        {TUG},,Benicia,lay berth,,,,,,,960,0.25,,,; {TUG},aux,Benicia,dredging,,,,,,,,,40000,250,
        {TUG},main,San Francisco,,,,,,,,100,,,,0.3"""
    routes = "route,mode,distance_nm,hours;up,transit,12,;up,maneuvering,,1"
    ledger = tally(craft, routes=routes, year=2005).ledger
    assert (ledger["hours"] / 2).tolist() == approx([10 * 2 * 5, 3 * 3, 720, 160, 30])
    assert ledger["engine"][2] == "aux"


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (f"{MACHINE};ferry,Loader,100,0.5,1", "'ferry' is not known"),
        (f"{MACHINE};equipment,Loader,100,1.2,1", "'1.2' cannot be right. Give 0 to 1"),
        (f"{MACHINE};equipment,Loader,100,0.5,-1", "'-1' cannot be right"),
        (f"{MACHINE};equipment,Loader,NA,0.5,1", "this Loader with no power"),
        (f"{MACHINE};equipment,Loader,100,,1", "this Loader with no load"),
        (f"{MACHINE};equipment,Welder,100,0.5,1", "no factor fits this equipment .equipment 'Welder'"),
        (f"{MACHINE},fuel;equipment,Crane,100,0.5,1,diesel", "fit equally well: .*line 3 and .*line 4"),
        (f"{MACHINE},fuel;equipment,Loader,100,0.5,1,coal", "'coal' is not known"),
        ("source,equipment,miles;truck,HHDDV,1", "needs the row's speed_mph"),
        ("source,equipment,hours;locomotive,GP-99,1", "no factor fits this locomotive .*GP-60"),
        ("source,equipment,gallons;locomotive,GP-99,1", "GP-99"),
        ("source,equipment,gallons;locomotive,Dash-8,1", "no fuel rate"),
        ("source,equipment,hours,idle_share;locomotive,GP-50,1,0.5", "add up to 0.5"),
        (f"{TUG_COLUMNS},engine,activity;{TUG},aux,dredging", "the report prints no rate"),
        (f"{TUG_COLUMNS},engine,activity,base_hours;{TUG},main,assist,1", "Give trips"),
        (f"{TUG_COLUMNS},engine,activity,trips,route;{TUG},main,tow,1,up", "--routes"),
    ],
)
def test_a_wrong_source_is_refused_with_its_line(tally, table, message):
    factors = """equipment,fuel,min_hp,speed_mph,unit,nox
        Loader,,,,g/hp-hr,1; Crane,diesel,,,g/hp-hr,1; Crane,,50,,g/hp-hr,2; HHDDV,,,10,g/mile,1"""
    with pytest.raises(ogvais.InputError, match=f"list.csv, line 2.*{message}"):
        tally(table, factors=factors, year=2005)


@pytest.mark.parametrize(
    ("factors", "message"),
    [
        ("unit,nox;g/gallon,1", "line 2.*g/kwh, g/hp-hr, g/mile, g/hour"),
        ("unit,nox;g/kwh,-1", "line 2.*0 or more"),
        ("unit,nox,min_hp,max_hp;g/kwh,1,9,1", "line 2.*Swap"),
        ("unit,nox,speed_mph;g/mile,1,10;g/mile,2,10", "tie.*line 2 and .*line 3"),
    ],
)
def test_a_wrong_factor_is_refused_with_its_line(tally, factors, message):
    with pytest.raises(ogvais.InputError, match=message):
        tally("visits-2004", factors=factors)


def test_a_workbook_with_a_list_on_two_sheets_and_times_of_day(tally, tmp_path):
    book = openpyxl.Workbook()
    for sheet, hour in ((book.active, 12), (book.create_sheet("February"), 18)):
        sheet.append(["Calls in 2005"])
        sheet.append(
            ["Port", "Ship Type", "Arrival Date", "Arrival Time", "Departure Date", "Departure Time"]
        )
        day = datetime.date(2005, 1, 3)
        sheet.append(["Benicia", "Bulk", day, datetime.time(6, 30), day, datetime.time(hour)])
    book.save(tmp_path / "calls.xlsx")
    berths = tally(tmp_path / "calls.xlsx", method="carb2005").ledger.query("mode == 'berth'")
    assert berths["hours"].tolist() == [5.5, 11.5]
    assert berths["line"].tolist() == [3, 3]
    assert berths["input"].iloc[1].endswith("sheet 'February'")


def test_a_long_list_gives_the_same_by_the_fast_reader_and_in_parts(tally, tmp_path, monkeypatch):
    lines = [f'equipment,"Loader, ""{n % 3}""",{100 + n % 7},0.5,{n / 8}' for n in range(1500)]
    text = "\n".join(["Our machines", MACHINE, *lines[:9], "", *lines[9:]])
    (tmp_path / "plain.csv").write_text(text)
    (tmp_path / "noted.csv").write_text(text + "\n# a note, which only the careful reader takes")
    slow = tally(tmp_path / "noted.csv", factors="unit,nox;g/hp-hr,3")
    ledger, emissions = slow.ledger.drop(columns="input"), slow.emissions
    monkeypatch.setattr("ogvais._run.tally._ROWS_AT_ONCE", 400)
    fast = tally(tmp_path / "plain.csv", factors="unit,nox;g/hp-hr,3")
    pd.testing.assert_frame_equal(fast.ledger.drop(columns="input"), ledger)
    pd.testing.assert_frame_equal(fast.emissions, emissions)
    assert ledger["line"].iloc[[8, 9]].tolist() == [11, 13]


def test_a_refused_tally_leaves_the_earlier_one_and_a_run_is_never_overwritten(tally, example):
    earlier = tally("visits-2004")
    with pytest.raises(ogvais.InputError, match="no factor"):
        tally(f"{MACHINE};equipment,Loader,100,0.5,1")
    assert ogvais.open(earlier.folder).record["inputs"][0]["name"] == "visits-2004"
    with pytest.raises(ogvais.InputError, match="run's folder"):
        ogvais.tally("visits-2004", example.folder)
    with pytest.raises(ogvais.InputError, match="is a tally"):
        earlier.intervals()
    record = earlier.record
    (earlier.folder / "tally.json").write_text(json.dumps(record | {"days": 1}))
    assert ogvais.open(earlier.folder).record == record  # as a run's, it is read from its private copy
    (earlier.folder / "tally.json").write_text(json.dumps({"format": 99}))
    with pytest.raises(ogvais.InputError, match="Upgrade"):
        ogvais.open(earlier.folder)


@pytest.mark.slow
def test_the_example_port_from_the_command_line(tmp_path):
    folder = write_example_port(tmp_path / "port")
    arguments = (
        "calls.csv craft.csv land.csv --routes routes.csv --factors factors.csv --method method.toml --year "
        "2005"
    )
    command = [sys.executable, "-m", "ogvais", "tally", *arguments.split(), "--out", "out"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
    for source in ("Ocean-going vessels", "Harbor craft", "Cargo equipment", "Trucks", "Locomotives"):
        assert f"{source}, Richmond" in done.stdout
    assert "not used" not in done.stderr
    (folder / "land.csv").write_text(f"{MACHINE}\nequipment,Loader,100,1.2,1\n")
    refused = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    assert refused.returncode == 2
    assert "land.csv, line 2, column 'load'" in refused.stderr


def test_the_templates_have_only_columns_that_are_read(tally, tmp_path):
    folder = write_example_port(tmp_path / "port")
    for name in ("calls", "craft", "land", "routes", "factors"):
        template, example = (
            pd.read_csv(path / f"{name}.csv", comment="#") for path in (folder / "templates", folder)
        )
        with (folder / "templates" / f"{name}.csv").open("a") as file:
            example[template.columns.intersection(example.columns)].reindex(columns=template.columns).to_csv(
                file, header=False, index=False
            )
    lists = [folder / "templates" / f"{name}.csv" for name in ("calls", "craft", "land", "routes", "factors")]
    filled = tally(*lists[:3], routes=lists[3], factors=lists[4], method="bayarea2008", year=2005)
    assert "not used" not in filled.warnings
    assert set(filled.emissions["source"]) == {"ship", "harbor_craft", "equipment", "truck", "locomotive"}
