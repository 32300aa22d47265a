"""Lists as an analyst types them into a spreadsheet, with the usual slips."""

import pandas as pd
import pytest
from pytest import approx

import ogvais

TRACTORS = "equipment,Tractor,40,200,0.5,1000"
TRACTORS_KG = 40 * 200 * 0.5 * 1000 * 2 / 1000
FACTORS = "unit,nox;g/hp-hr,2;g/mile,8"


@pytest.mark.parametrize("heading", ["Qty", "Quantity", "No. of Units"])
def test_the_usual_headings_of_a_count(tally, heading):
    result = tally(f"source,equipment,{heading},hp,load,hours;{TRACTORS}", factors=FACTORS)
    assert result.emissions["nox_kg"].sum() == approx(TRACTORS_KG)
    assert "count" not in result.warnings


@pytest.mark.parametrize(
    ("table", "warning"),
    [
        (f"source,equipment,Fleet,hp,load,hours;{TRACTORS}", "no count column, so each row counts once"),
        ("source,equipment,miles;truck,Drayage,2", "make one visit a year"),
        (
            "source,equipment,count,miles;truck,Drayage,500000,1250000",
            "over 3,500 miles on one visit (1 row)",
        ),
    ],
)
def test_a_slip_in_the_count_is_pointed_out(tally, table, warning):
    assert warning in tally(table, factors=FACTORS).warnings


def test_a_row_of_units(tally):
    table = "source,equipment,count,hp,load,hours;,,units,{},fraction,{};" + TRACTORS
    assert tally(table.format("hp", "hr/yr"), factors=FACTORS).ledger["nox_kg"].sum() == approx(TRACTORS_KG)
    for units, wrong in (
        (("kW", "hr/yr"), "'kW' under 'hp'"),
        (("hp", "hr/week"), "'hr/week' under 'hours'"),
    ):
        with pytest.raises(ogvais.InputError, match=wrong):
            tally(table.format(*units), factors=FACTORS)


def test_one_workbook_with_a_sheet_for_each_source_and_for_the_factors(tally, tmp_path):
    sheets = {
        "Trucks": {"source": ["truck"], "equipment": "Drayage", "visits": 1000, "miles": 2.5},
        "Yard": {"source": ["CHE"], "equipment": "Tractor", "qty": 40, "hp": 200, "load": 0.5, "hours": 1000},
        "Totals": {"source": ["truck"], "miles": 2500},
        "Factors": {"unit": ["g/hp-hr", "g/mile"], "nox": [2, 8]},
    }
    with pd.ExcelWriter(book := tmp_path / "port.xlsx") as writer:
        for title, columns in sheets.items():
            pd.DataFrame(columns).to_excel(writer, sheet_name=title, index=False)
    result = tally(book, factors=book)
    kg = result.ledger.set_index("input")["nox_kg"].to_dict()
    assert kg == approx(
        {f"{book}, sheet 'Yard'": TRACTORS_KG, f"{book}, sheet 'Trucks'": 1000 * 2.5 * 8 / 1000}
    )
    assert "all of sheet 'Totals'" in result.warnings


@pytest.mark.parametrize(
    ("table", "remedy"),
    [
        ("Equipment Type,Qty;Tractor,4", "has no source column"),
        ("source,equipment,unit,nox;equipment,Tractor,g/hp-hr,2", "Give it with --factors"),
    ],
)
def test_a_table_of_another_kind_is_named(tally, table, remedy):
    with pytest.raises(ogvais.InputError, match=remedy):
        tally(table)


def test_a_port_in_another_state_needs_no_californian_district(tally):
    table = "source,equipment,count,hp,load,hours,port,state;" + TRACTORS + ",Houston,{}"
    assert "give a state column" in tally(table.format(""), factors=FACTORS).warnings
    assert "district" not in tally(table.format("TX"), factors=FACTORS).warnings
