import pytest
from pytest import approx

from gaslmp import formats
from gaslmp.case.schema import TABLES, dimension
from gaslmp.support.errors import CaseError, Unreadable
from gaslmp.tables.units import DIMENSIONS, Basis, parse_unit
from tests.case.building import market

GAS = Basis(standard_density=0.75, heating_value=50e6)
SCF = 0.028316846592 * 0.75
NM3 = 0.75 * 519.67 / 491.67
MMBTU = 1.05505585262e9 / 50e6
HP = 745.69987158227
DAY = 86400

# What two of each unit is in SI, from the units' definitions.
TWO_OF = {
    "pressure": {
        "Pa": 2, "kPa": 2e3, "MPa": 2e6, "bar": 2e5, "barg": 301325,
        "psia": 13789.514586, "psig": 115114.514586,
    },
    "pressure_difference": {"barg": 2e5, "psig": 13789.514586, "psi": 13789.514586},
    "length": {"m": 2, "km": 2e3, "mm": 2e-3, "in": 0.0508, "ft": 0.6096, "mi": 3218.688},
    "speed": {"m/s": 2, "ft/s": 0.6096},
    "temperature": {"K": 2, "°C": 275.15, "°F": 461.67 / 1.8},
    "power": {"W": 2, "kW": 2e3, "MW": 2e6, "hp": 2 * HP},
    "density": {"kg/m3": 2, "kg/Nm3": 2 * 491.67 / 519.67},
    "heating_value": {"MJ/kg": 2e6, "MJ/Nm3": 2e6 / NM3, "Btu/scf": 2 * 1055.05585262 / SCF},
    "flow": {
        "kg/s": 2, "mmscfd": 2e6 * SCF / DAY, "1000Nm3/h": 2e3 * NM3 / 3600,
        "mcm/d": 2e6 * NM3 / DAY, "Dth/d": 2 * MMBTU / DAY, "MMBtu/d": 2 * MMBTU / DAY,
        "GJ/d": 40 / DAY, "TJ/d": 4e4 / DAY, "MWh/h": 0.04, "GWh/d": 2 * 72e3 / DAY,
    },
    "price": {
        "$/kg": 2, "$/mmscf": 2e-6 / SCF, "$/Mcf": 2e-3 / SCF, "USD/Dth": 2 / MMBTU,
        "$/MMBtu": 2 / MMBTU, "A$/GJ": 0.1, "€/MWh": 2 / 72, "p/therm": 20 / MMBTU,
    },
    "electricity_price": {"$/MWh": 2 / 3.6e9},
    "power_coefficient": {"J/kg": 2, "hp/mmscfd": 2 * HP * DAY / (1e6 * SCF)},
    "fuel_rate": {"kg/J": 2, "mmscfd/hp": 2e6 * SCF / DAY / HP},
    "heat_rate": {"MMBtu/MWh": 2 * MMBTU / 3.6e9, "Btu/kWh": 2e-3 * MMBTU / 3.6e9},
}  # fmt: skip


@pytest.mark.parametrize("measure", TWO_OF)
def test_units_convert_both_ways(measure):
    for name, si in TWO_OF[measure].items():
        unit = parse_unit(name, measure)
        assert unit.name == name
        assert unit.to_si(2.0, GAS) == approx(si, rel=1e-10, abs=0)
        assert unit.from_si(unit.to_si(2.0, GAS), GAS) == approx(2, rel=1e-12)


@pytest.mark.parametrize(
    ("typed", "measure", "name"),
    [
        ("PSIA", "pressure", "psia"),
        ("bar(g)", "pressure", "barg"),
        ("1000 Nm³/h", "flow", "1000Nm3/h"),
        ("MMcf/day", "flow", "mmscfd"),
        ("degC", "temperature", "°C"),
        ("eur per MWh", "price", "EUR/MWh"),
    ],
)
def test_spelling_is_forgiven(typed, measure, name):
    assert parse_unit(typed, measure).name == name


@pytest.mark.parametrize(
    ("typed", "measure", "told"),
    [
        ("psi", "pressure", "psia for absolute pressure or psig"),
        ("m3/h", "flow", "Nm3 for gas at 0 °C"),
        ("mmscdf", "flow", "Use kg/s, mmscfd"),
        ("MJ/kg", "price", "a currency per"),
        ("km", "pressure", "Use bar"),
    ],
)
def test_unclear_units_are_refused(typed, measure, told):
    with pytest.raises(Unreadable) as caught:
        parse_unit(typed, measure)
    assert told in caught.value.remedy


def test_every_column_has_a_known_dimension():
    found = {dimension(table, column) for table in TABLES for column in TABLES[table]}
    assert found == {None, *DIMENSIONS} - {"energy"}


def test_a_case_keeps_its_own_units():
    units = formats.read("example:paper-4node").units
    stated = [units[name] for name in ("pressure", "flow", "price", "power", "mass", "length")]
    assert stated == ["psia", "mmscfd", "$/mmscf", "hp", "mmscf", "mi"]


@pytest.mark.parametrize(
    ("system", "settings", "expected"),
    [
        ("si", {}, ["Pa", "kg/s", "€/kg", "W"]),
        ("us", {}, ["psia", "mmscfd", "€/mmscf", "hp"]),
        ("eu", {}, ["bar", "1000Nm3/h", "€/1000Nm3", "MW"]),
        ("eu", {"heating_value [MJ/kg]": 50}, ["bar", "MWh/h", "€/MWh", "MW"]),
    ],
)
def test_named_systems(system, settings, expected):
    units = market(settings=settings).units.switched(system)
    assert [units[name] for name in ("pressure", "flow", "price", "power")] == expected
    for name in DIMENSIONS:
        assert units.to_si(units.from_si(3.0, name), name) == approx(3)


def test_volumes_cannot_be_shown_without_a_density():
    case = market(settings={"standard_density [kg/m3]": None})
    with pytest.raises(CaseError, match="standard_density"):
        case.units.switched("us")
