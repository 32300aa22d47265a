import dataclasses
import pickle
import re

import pytest
from pytest import approx

import ogvais
from ogvais import InputError, InventoryWarning, Method
from ogvais._method.tables import TABLES
from support.scenes import DOCK, run_scene, track

AT_BERTH = track((0, *DOCK, 0), (1, *DOCK, 0))


def load(tmp_path, text, encoding="utf-8"):
    (tmp_path / "mine.toml").write_text(text, encoding=encoding)
    return Method.load(tmp_path / "mine.toml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_starts_from_a_preset(tmp_path, encoding):
    method = load(tmp_path, 'format = 1\npreset = "refined"\nberth_max_kn = 0.3\n', encoding)
    assert (method.berth_max_kn, method.min_load, method.sea_margin) == (0.3, 0.02, 1)


def test_changed_tables_reach_the_results_and_stay_with_the_run(tmp_path):
    (tmp_path / "loads.csv").write_text("Vessel type;Size bin;Berth kW\ncontainer;8;2000,5\n")
    rows = '[[tables.nox_factors]]\nengine = "aux"\nfuel = "distillate"\nengine_class = "MSD"\ntier_1 = 10\n'
    method = load(tmp_path, f'[tables]\naux_loads = "loads.csv"\n{rows}')
    assert method.table("aux_loads").query("size_bin == '8'")["transit_kw"].item() == 1553
    run_scene(track((0, *DOCK, 0), (2, *DOCK, 0)), method=method, out=tmp_path / "run")
    (tmp_path / "loads.csv").unlink()
    inventory = ogvais.open(tmp_path / "run")
    assert inventory.emissions.set_index("engine").loc["aux", ["kwh", "nox_kg"]].tolist() == approx(
        [4001, 40.01]
    )
    assert inventory.intervals()["nox_kg"].item() == approx(40.01 + 2 * 608 * 2 / 1000)
    assert inventory.record["settings"]["changed_tables"] == ["aux_loads", "nox_factors"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("min_laod = 0.02", "Did you mean 'min_load'?"),
        ('preset = "refind"', "Did you mean 'refined'?"),
        ("min_load = 2", "min_load is 2. Give a number from 0 to 1"),
        ("min_load = nan", "Give a number"),
        ('min_load = "0.02"', "Give a number"),
        ("bridge_gaps = 1", "true or false"),
        ("min_region_pings = 1.5", "whole number"),
        ("min_load: 0.02", "line 1"),
        ("format = 2", "Upgrade"),
        ('[tables]\naux_load = "x.csv"', "Did you mean 'aux_loads'?"),
        ('[tables]\naux_loads = "absent.csv"', "absent.csv"),
        ('[[tables.aux_loads]]\nvessel_type = "Contaner"', "Did you mean 'Container'?"),
        ('[[tables.aux_loads]]\nvessel_type = "Bulk"\nberth_kwh = 3', "Did you mean 'berth_kw'?"),
        ('[[tables.aux_loads]]\nvessel_type = "Bulk"\nberth_kw = -3', "0 or more"),
        (
            '[[tables.aux_loads]]\nvessel_type = "Container"\nsize_bin = 24\nberth_kw = 3',
            "also needs transit_kw",
        ),
        ('[[tables.aux_loads]]\nvessel_type = "Container"\nberth_kw = 3', "size_bin is blank"),
        ('[[tables.aux_loads]]\nvessel_type = "Tanker"\nsize_bin = 8', "Tanker has no size_bin '8'"),
        ('[[tables.aux_loads]]\nvessel_type = "Bulk"\nberth_kw = [1, 2]', "Give a number"),
        ('[[tables.main_power]]\nvessel_type = "Bulk"\nmain_kw = 0', "above 0"),
        ("[[tables.tiers]]\ntier = 1\nfirst_keel_year = 2030", "below the one before"),
        ('[[tables.engine_speeds]]\nengine_class = "MSD"\nmin_rpm = 5000', "below the one before"),
        ('[speed_limits]\nzone = "Sea"', "double brackets"),
        ("[[speed_limits]]\nspeed_kn = 10", "one place"),
        ('[[speed_limits]]\nzone = "Sea"\nspeed = 10', "Did you mean 'speed_kn'?"),
        ("[[speed_limits]]\nspeed_kn = 10\ncenter = [33.7, -118.3]\nradius_nm = 20", "comes second"),
    ],
)
def test_a_file_that_cannot_be_right_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"mine\.toml.*{re.escape(message)}"):
        load(tmp_path, text)


def test_a_misspelt_preset():
    with pytest.raises(InputError, match="Did you mean 'carb2021'"):
        Method.load("carb2020")


def test_methods_with_the_same_rules_are_equal():
    restated = Method(tables={name: Method().table(name) for name in TABLES})
    assert pickle.loads(pickle.dumps(restated)) == dataclasses.replace(restated) == Method.load("carb2021")
    assert Method(tables={"tiers": [{"tier": 3, "first_keel_year": 2020}]}) != Method() != Method(min_load=1)


@pytest.mark.slow
def test_changed_rules_never_go_by_a_presets_name():
    def name_of(method):
        return run_scene(AT_BERTH, method=method).record["settings"]["method"]["name"]

    assert name_of(Method.load("refined")) == "refined"
    assert name_of(Method.load("refined", min_load=0)) == "refined (changed)"
    assert name_of(Method(sea_margin=1.1)) == "carb2021 (changed)"
    with pytest.warns(InventoryWarning, match="only a label"):
        assert name_of(Method(name="refined")) == "carb2021"


def test_a_change_to_shore_power_is_never_ignored_in_silence():
    def method(port):
        row = {"port": port, "vessel_type": "Container", "year": 2021, "share": 0.5}
        return Method(tables={"shore_power": [row]})

    assert run_scene(AT_BERTH, method=method("Alpha")).activity["shore_kwh"].item() == 1116.5 / 2
    with pytest.raises(InputError, match="Did you mean 'Alpha'"):
        run_scene(AT_BERTH, method=method("Alhpa"))
    with pytest.warns(InventoryWarning, match="table is not used"):
        run_scene(AT_BERTH, method=method("Alpha"), shore_power="none")
