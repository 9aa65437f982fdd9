"""Cases as people type them."""

from datetime import date, datetime, time
from pathlib import Path

import pandas as pd
import pytest
import xlsxwriter
from pytest import approx

import gaslmp
from gaslmp import Case, CaseError
from gaslmp.support.errors import Unreadable
from gaslmp.tables.units import Basis, parse_unit
from tests.case.building import change, market, problems, tables
from tests.cli.running import run

INPUT = Path(__file__).with_name("input")
BASIS = Basis(0.75, 50e6)


def read(name, *overlays):
    return gaslmp.read(INPUT / name, [INPUT / each for each in overlays])


def warned(case, *words):
    return any(all(word in warning for word in words) for warning in case.warnings)


def test_an_overlay_under_a_series_is_told_how_to_replace_it():
    case = read("overlay-under-series/day", "overlay-under-series/orders.csv")
    assert warned(case, "orders.csv, row 2", "series.csv, row 2", "same times")
    day = read("overlay-under-series/day")
    assert not warned(
        day.overlay(Case.from_frames(orders=[{"id": "b", "min [MWh/h]": 1}])), "not used"
    )


def test_a_price_per_mcm_states_its_reading():
    assert warned(read("price-per-mcm"), "million", "$/1000Nm3", "$/MNm3")


def test_common_units_clear():
    result = gaslmp.clear(read("common-units"))
    assert (result.status, result.units["price"]) == ("optimal", "p/therm")


@pytest.mark.parametrize(
    ("text", "dimension", "factor", "known"),
    [
        ("TWh", "mass", 1e3, "GWh"),
        ("MDth/d", "flow", 1e3, "Dth/d"),
        ("MSm3/d", "flow", 1e6, "Sm3/d"),
        ("MMSCMD", "flow", 1e6, "Sm3/d"),
        ("million Nm³ per day", "flow", 1e6, "Nm3/d"),
        ("kNm3/h", "flow", 1, "1000Nm3/h"),
        ("Bcfd", "flow", 1e3, "mmscfd"),
        ("bcm/a", "flow", 1e3 / 365, "mcm/d"),
        ("MW", "flow", 1, "MWh/h"),
        ("MWth", "flow", 1, "MWh/h"),
        ("dekatherms per day", "flow", 1, "Dth/d"),
        ("tonnes/hour", "flow", 1e3, "kg/h"),
        ("p/th", "price", 1, "p/therm"),
        ("Btu/hp-hr", "fuel_rate", 1, "Btu/h/hp"),
        ("BTU/bhp·h", "fuel_rate", 1, "Btu/h/hp"),
        ("miles", "length", 1, "mi"),
        ("Inches", "length", 1, "in"),
        ('"', "length", 1, "in"),
        ("kilometres", "length", 1, "km"),
        ("millimeters", "length", 1, "mm"),
        ("megawatt hours", "mass", 1, "MWh"),
        ("kilowatt-hours", "mass", 1, "kWh"),
        ("horsepower", "power", 1, "hp"),
        ("mbar", "pressure", 1e-3, "bar"),
        ("bar gauge", "pressure", 1, "barg"),
        ("degrees Celsius", "temperature", 1, "°C"),
        ("degrees", "angle", 1, "deg"),
        ("weeks", "duration", 7, "d"),
        ("kg/Sm3", "density", 288.15 / 273.15, "kg/Nm3"),
    ],
)
def test_a_unit_is_read_by_its_words_prefixes_and_trade_spellings(text, dimension, factor, known):
    own, other = (parse_unit(each, dimension).to_si(1.0, BASIS) for each in (text, known))
    assert own == approx(factor * other)


def test_a_gauge_millibar_counts_from_the_atmosphere():
    assert parse_unit("mbarg", "pressure").to_si(20.0, BASIS) == approx(103_325)


@pytest.mark.parametrize("text", ["MBtu/d", "mscm/d", "tons/d", "m3/h", "cubic metres per day"])
def test_a_unit_with_two_readings_is_refused(text):
    with pytest.raises(Unreadable, match="ambiguous"):
        parse_unit(text, "flow")


@pytest.mark.parametrize("text", ["EWh/d", "kkg/s", "Mtherm/d", "MMcfs/q"])
def test_no_unit_is_suggested_by_its_spelling(text):
    with pytest.raises(Unreadable) as caught:
        parse_unit(text, "flow")
    assert "Did you mean" not in caught.value.remedy


def test_the_first_us_workbook_clears():
    assert gaslmp.clear(read("first-workbooks/us1.xlsx")).welfare == approx(7_513_551.80)


def test_a_wide_series_with_bare_ids_gets_one_message_with_the_header_to_use():
    with pytest.raises(CaseError) as caught:
        read("first-workbooks/eu1.xlsx")
    [problem] = caught.value.problems
    assert "'orders.Bremen city.max [MWh/h]'" in problem.remedy


def test_hour_numbers_and_clock_times_make_the_same_day():
    numbered, timed = (read(f"first-workbooks/eu2{kind}.xlsx") for kind in "ht")
    assert numbered == timed
    assert list(timed.series["time"].iloc[[0, -1]]) == [
        datetime(2000, 1, 1, 6),
        datetime(2000, 1, 2, 5),
    ]
    assert warned(numbered, "Hour 1", "06:00")


@pytest.mark.parametrize(
    ("times", "hours"),
    [
        ([1, 2, 3], [0, 1, 2]),
        (["HE1", "HE2", "HE3"], [0, 1, 2]),
        ([0, 1, 2], [0, 1, 2]),
        ([22, 23, 0], [22, 23, 24]),
        (["22:00", "23:00", "24:00"], [22, 23, 24]),
        (["11:00 PM", "12:00 AM", "1:00 AM"], [23, 24, 25]),
        ([time(18), time(0), time(6)], [18, 24, 30]),
        ([time(23), date(1900, 1, 1), datetime(1900, 1, 1, 1)], [23, 24, 25]),
    ],
)
def test_times_without_dates(times, hours):
    case = market(series=[{"time": each, "orders.buy.max [kg/s]": 5} for each in times])
    assert [(t - datetime(2000, 1, 1)).total_seconds() / 3600 for t in case.series["time"]] == hours


def test_a_wide_series_is_the_long_one():
    times = pd.period_range("2026-01-15 06:00", periods=2, freq="h")
    wide = pd.DataFrame(
        {"orders.buy.max [kg/s]": [1, 2], "pipes.AB.in_service": ["yes", None]}, times
    )
    long = [
        change("2026-01-15 06:00", "orders", "buy", "max", 1, "kg/s"),
        change("2026-01-15 06:00", "pipes", "AB", "in_service", "yes"),
        change("2026-01-15 07:00", "orders", "buy", "max", 2, "kg/s"),
    ]
    assert Case.from_frames(**tables(), series=wide) == market(series=long)


def test_a_fault_in_a_wide_series_names_its_header():
    rows = [{"time": "2026-01-15 06:00", "orders.buy.max [kg/s]": "lots"}]
    [problem] = problems(series=rows)
    assert (problem.row, problem.column) == (1, "orders.buy.max [kg/s]")


DEMAND = "orders.buy.max [kg/s]"


def wide(*rows, header=DEMAND):
    return [{"time": when, header: value} for when, value in rows]


def test_hours_that_run_past_a_day_are_not_moved_by_the_gas_day():
    series = wide((0, 1), (6, 2), (36, 3))
    case = market(series=series, settings={"gas_day_start": "06:00"})
    assert [(each.day, each.hour) for each in case.series["time"]] == [(1, 0), (1, 6), (2, 12)]


@pytest.mark.parametrize(("header", "label"), [("orders.buy.max", None), (DEMAND, "hh:mm")])
def test_a_wide_series_may_have_a_row_of_units(header, label):
    rows = ("06:00", 5), ("07:00", 6)
    with_units = wide((label, "kg/s"), *rows, header=header)
    assert market(series=with_units) == market(series=wide(*rows))


@pytest.mark.parametrize("unit", ["€", "t/h"])
def test_a_wrong_row_of_units_is_named(unit):
    [problem] = problems(series=wide((None, unit), ("06:00", 5), ("07:00", 6)))
    assert (problem.row, problem.column) == (1, DEMAND)
    assert "row of units" in problem.message


def test_a_wide_series_without_a_unit_is_told_to_put_it_in_the_header():
    [problem] = problems(series=wide(("06:00", 5), header="orders.buy.max"))
    assert "'orders.buy.max [unit]'" in problem.remedy


@pytest.mark.parametrize(
    ("label", "told"),
    [("Total", "row of totals"), (None, "row of totals"), ("Average", "'Average' is not a date")],
)
def test_a_summary_under_a_wide_series_is_the_only_problem(label, told):
    [problem] = problems(series=wide(("06:00", 5), ("07:00", 6), (label, 11)))
    assert problem.row == 3
    assert told in problem.message


def test_empty_rows_of_a_wide_series_keep_the_numbering_and_get_a_warning():
    series = wide(*((hour, 5 if hour in (12, 15) else None) for hour in range(1, 25)))
    case = market(series=series, settings={"gas_day_start": "06:00"})
    assert [each.hour for each in case.series["time"]] == [17, 20]
    assert warned(case, "row 1", "no value", "horizon")
    assert not warned(market(series=wide((1, 5), (2, None), (3, 5), (4, 5))), "no value")


def test_a_lone_series_by_hour_may_have_a_title(tmp_path):
    (file := tmp_path / "demand.csv").write_text(f"Monday\nhour,{DEMAND}\n1,5\n2,6\n")
    assert gaslmp.read(file).series["value"].tolist() == [5, 6]


@pytest.mark.parametrize(
    ("general", "own", "expected"),
    [
        (("bids", "+10%"), "+20%", 72),
        (("*", "+10%"), "+20%", 72),
        (("*", "5 kg/s"), "+20%", 72),
        (("bids", "5 kg/s"), "7 kg/s", 7),
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_a_scenarios_most_specific_row_wins_in_any_order(general, own, expected, order):
    pairs = [general, ("buy", own)][::order]
    rows = [change("s", "orders", id, "max", value, by="scenario") for id, value in pairs]
    orders = market(scenarios=rows).scenario("s").orders
    assert orders.loc["buy", "max [kg/s]"] == approx(expected)


@pytest.mark.parametrize("shown_as", ["0%", "+0.0%;-0.0%"])
def test_a_percentage_in_a_workbook_is_never_a_value_in_the_unit(shown_as, tmp_path):
    def typed(share):
        with xlsxwriter.Workbook(tmp_path / "typed.xlsx") as book:
            sheet = book.add_worksheet("scenarios")
            sheet.write_row(0, 0, ["scenario", DEMAND, "pipes.AB.fuel_share"])
            sheet.write(1, 0, "s")
            sheet.write_row(1, 1, [share, 0.02], book.add_format({"num_format": shown_as}))
        return market().overlay(gaslmp.read(tmp_path / "typed.xlsx")).scenario("s")

    assert typed(-0.05).orders.loc["buy", "max [kg/s]"] == approx(57)
    assert typed(-0.05).pipes.loc["AB", "fuel_share"] == 0.02
    with pytest.raises(CaseError, match=r"x0\.1 for the share, or x1\.1"):
        typed(0.1)


@pytest.mark.parametrize("column", ["max", "quantity"])
def test_a_percentage_without_a_sign_is_refused_with_both_readings(column):
    with pytest.raises(CaseError, match=r"x0\.1 for the share, or x1\.1"):
        market().with_values("orders", column, "10%")


def test_one_mistake_in_many_rows_is_told_once(tmp_path):
    rows = "".join(f"day {n},orders,s1,price,1,$/mmscf\n" for n in range(72))
    (tmp_path / "series.csv").write_text(f"time,table,id,column,value,unit\n{rows}")
    done = run("check", "example:paper-4node", "--with", tmp_path / "series.csv")
    assert done.err.count("Error") == 1
    assert "71 more rows, up to row 73" in " ".join(done.err.split())


def test_buy_and_sell_are_bid_and_offer():
    assert market(orders=[{"id": "buy", "side": "Buy"}, {"id": "sell", "side": "SELL"}]) == market()


@pytest.mark.parametrize(
    ("base", "overlay", "said"),
    [
        ("us.xlsx", "hr7", "heat_rate is 7 Btu/kWh"),
        ("us.xlsx", "hr056", "heat_rate is 0.56"),
        ("base", "z", "compressibility is 88"),
        ("base", "len", "length is 80500 km"),
    ],
)
def test_an_implausible_value_gets_a_warning(base, overlay, said):
    assert not read(f"implausible-values/{base}").warnings
    assert warned(read(f"implausible-values/{base}", f"implausible-values/{overlay}"), said)


@pytest.mark.parametrize(
    ("column", "value", "unit"),
    [("fuel_rate", 8000, "Btu/s/hp"), ("power_max", 15_000, "MW"), ("efficiency", 0.008, None)],
)
def test_a_stations_slipped_unit_gets_a_warning(column, value, unit):
    case = read("implausible-values/us.xlsx").with_values("compressors", column, value, unit)
    assert warned(case, f"{column} is", "real ones")


def test_a_pipe_cannot_rise_by_more_than_its_length():
    assert warned(read("rise-over-length"), "50 m long", "elevation")


def test_a_row_out_of_service_needs_no_size_until_it_is_back():
    case = read("zero-diameter")
    assert gaslmp.clear(case).pipes["flow"]["z"] == 0
    [problem] = case.with_values("pipes", "in_service", "yes").problems()
    assert "in_service to no" in problem.remedy


def test_the_remedies_for_no_roughness_work():
    case = read("zero-roughness")
    [problem] = case.problems()
    assert "0.012 mm" in problem.remedy and "friction" in problem.remedy
    assert not case.with_values("pipes", "roughness", 0.012).problems()
    assert not case.with_values("pipes", "friction", 0.01).problems()


def test_an_outage_and_its_bypass_are_named(tmp_path):
    result = gaslmp.clear(read("compressor-outage/us.xlsx", "compressor-outage/outage.xlsx"))
    assert result.diagnosis.iloc[0].tolist()[:3] == ["compressors", "CS2", "in_service"]
    assert any("CS2 shuts its bypass" in note for note in result.notes)
    result.write(tmp_path / "r.json")
    assert gaslmp.load(tmp_path / "r.json").diagnosis.equals(result.diagnosis)


def test_an_outage_that_is_not_the_cause_is_not_named():
    case = read("zero-diameter").with_values("orders", "min", {"d": 300}, "kg/s")
    assert "in_service" not in set(gaslmp.clear(case).diagnosis["limit"])


def test_russian_is_recognised():
    assert read("code-pages/cp1251").orders["participant"].iloc[0].startswith("З")


@pytest.mark.parametrize("page", ["gbk", "cp1251"])
def test_a_file_can_state_its_code_page(page, tmp_path):
    stated = (INPUT / "code-pages" / page / "orders.csv").read_bytes()
    assert warned(read(f"code-pages/{page}"), "# encoding:")
    (tmp_path / "orders.csv").write_bytes(f"# encoding: {page}\r\n".encode() + stated)
    case = gaslmp.read(tmp_path / "orders.csv")
    assert case.orders["participant"].iloc[0] == stated.decode(page).splitlines()[1].split(",")[1]
    assert not warned(case, "code page")


@pytest.mark.parametrize(
    ("name", "page"),
    [("北京", "gb18030"), ("서울", "cp949"), ("Łódź", "cp1250"), ("Αθήνα", "cp1253")],
)
def test_a_guessed_code_page_shows_the_right_reading_and_the_remedy(name, page, tmp_path):
    (file := tmp_path / "orders.csv").write_bytes(f"id,participant\na,{name}\n".encode(page))
    assert warned(gaslmp.read(file), "a guess", f"'{name}'", page, "# encoding:")


PIPE = {"id": "AB", "from": "A", "to": "B", "friction": 0.01}


@pytest.mark.parametrize(
    "pipes",
    [
        [{"length": "km", "diameter": "[m]"}, PIPE | {"length": 50, "diameter": 1}],
        [PIPE | {"length": "50 km", "diameter [m]": "1 m"}],
    ],
)
def test_units_may_stand_in_a_row_or_in_the_cells(pipes):
    assert Case.from_frames(**tables() | {"pipes": pipes}) == market()


def test_a_cell_cannot_contradict_its_headers_unit():
    [problem] = problems(pipes=[{"id": "AB", "length [km]": "50 miles"}])
    assert "another unit" in problem.message


@pytest.mark.parametrize("id", ["Total", None])
def test_a_row_of_totals_is_named(id):
    [problem] = problems(orders=[{"id": id, "max [kg/s]": 160}])
    assert "row of totals" in problem.message


def test_python_slips_say_what_to_call():
    with pytest.raises(TypeError, match="from_frames"):
        Case(nodes=[])
    with pytest.raises(TypeError, match="from_frames"):
        market().overlay(market().orders)


def test_a_plain_nomination_says_whether_the_network_can_carry_it():
    def nominated(flow):
        orders = [
            {"id": id, "node": id, "side": side} for id, side in (("A", "sell"), ("B", "buy"))
        ]
        firm = {"min [kg/s]": flow, "max [kg/s]": flow}
        return gaslmp.clear(Case.from_frames(**tables() | {"orders": [o | firm for o in orders]}))

    assert (nominated(100).status, nominated(1000).status) == ("optimal", "infeasible")
    assert "can carry these flows" in nominated(100)._repr_html_()


def test_a_case_writes_itself(tmp_path):
    market().write(tmp_path / "case.xlsx")
    assert gaslmp.read(tmp_path / "case.xlsx") == market()
