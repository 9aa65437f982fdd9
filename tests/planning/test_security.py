import json

import numpy as np
import pytest
from pytest import approx

import gaslmp
from benchmarks import cases
from benchmarks.planning.cases import with_redispatch
from tests.cli.running import run
from tests.planning.markets import CASES, FIXED, cell, having, known, line, loss, refusal
from tests.result.test_kinds import sealed

LOCAL = {"id": "local", "node": "B", "side": "offer", "price [€/kg]": 0.3, "max [kg/s]": 100}


@pytest.fixture(scope="module")
def secure():
    return gaslmp.clear(known("planning-secure"))


def guarded(local=20):
    """If the pipe is lost, the local offer can rise by so much."""
    orders = [LOCAL | {"redispatch_max [kg/s]": local}, FIXED]
    return line(orders=orders, contingencies=[loss("pipes", "AB")])


def test_the_known_secure_market(secure):
    assert (secure.welfare, secure.security_cost) == approx((7_417_438.59, 794_555.67), rel=1e-6)
    prices = {"n0": 0.147980, "n2": 0.363926, "n3": 0.512377, "n5": 0.512775}
    assert secure.nodes["price"][list(prices)].to_dict() == approx(prices, rel=1e-4)
    assert secure.contingencies.query("rent > 0")["contingency"].tolist() == ["trip"]
    assert "contingency trip" in " ".join(secure.explain("n5").split())


def test_the_contingencies_can_be_left_out(secure):
    plain = gaslmp.clear(secure.case, insecure=True)
    assert plain.welfare == approx(secure.welfare + secure.security_cost)
    assert plain.security_cost is None and plain.contingencies.empty
    printed = run("clear", CASES / "planning-secure", "--insecure", "--json").out
    assert json.loads(printed)["welfare"] == approx(plain.welfare)


def test_by_hand():
    """Only 20 may be imported. The local offer sets the price, and is paid to stand by."""
    result = gaslmp.clear(guarded())
    assert result.status == "optimal" and result.security_cost == approx(40 * 0.2 * 86400)
    assert result.orders["quantity"].to_dict() == approx({"sell": 20, "buy": 60, "local": 40})
    assert result.nodes.loc["B", ["price", "security"]].tolist() == approx([0.3, 0.2])
    assert result.orders["redispatch_payment"]["local"] == approx(20 * 0.2 * 86400)
    assert result.settlement.balance == approx(0, abs=1e-3)
    assert result.redispatch.set_index("id")["change"].to_dict() == approx(
        {"sell": -20, "local": 20}
    )


def test_a_contingency_that_does_not_bind_changes_no_price():
    result, plain = (gaslmp.clear(guarded(80), insecure=each) for each in (False, True))
    assert result.security_cost == 0 and result.contingencies["rent"].item() == 0
    assert result.nodes["price"].tolist() == plain.nodes["price"].tolist()


@pytest.mark.parametrize(("room", "price"), [(None, 0.1), (10, 0.4), (0, 0.4)])
def test_a_node_that_is_cut_off_has_no_firm_price(room, price):
    """The buyer pays the higher price only on paper, since all that it gets can be interrupted."""
    result = gaslmp.clear(
        line(orders=[{"id": "buy", "redispatch_max [kg/s]": room}]).with_outages("pipes")
    )
    buyer, nodes = result.orders.loc["buy"], result.nodes[["price_low", "price", "price_high"]]
    assert buyer["quantity"] == approx(60 if room is None else room, abs=1e-9)
    assert nodes.loc["B"].tolist() == approx([price, price, np.inf])
    assert nodes["price_low"]["A"] == -np.inf
    assert buyer["payment"] - buyer["redispatch_payment"] == approx(buyer["quantity"] * 8640)


def test_no_firm_gas_is_taken_in_where_only_a_one_way_pipe_is_left():
    spare = {"id": "spare", "from": "B", "to": "A", "length [km]": 50, "diameter [m]": 1}
    case = line(pipes=[spare | {"friction": 0.01, "flow_min [kg/s]": 0}])
    result = gaslmp.clear(having(case, contingencies=[loss("pipes", "AB")]))
    assert result.nodes["price_low"].to_dict() == {"A": -np.inf, "B": approx(0.4)}


def test_a_mode_may_differ_after_a_contingency():
    """The standby regulator is closed while the pipe works."""
    standby = {"id": "r", "from": "A", "to": "B", "tariff [€/kg]": 0.05}
    result = gaslmp.clear(
        line(regulators=[standby], orders=[FIXED], contingencies=[loss("pipes", "AB")])
    )
    assert result.regulators["flow"].item() == 0 and result.security_cost == approx(0, abs=1e-3)


def test_a_grid_is_secure_too():
    result = gaslmp.clear(
        line(
            buses=[{"id": "x"}, {"id": "y"}],
            lines=[{"id": "xy", "from": "x", "to": "y", "reactance": 0.1}],
            generators=[
                {
                    "id": id,
                    "bus": id,
                    "price [€/MWh]": price,
                    "max [MW]": 200,
                    "redispatch_max [MW]": room,
                }
                for id, price, room in (("x", 10, 200), ("y", 50, 30))
            ],
            loads=[{"id": "town", "bus": "y", "min [MW]": 100, "max [MW]": 100}],
        ).with_outages("lines")
    )
    assert result.generators["quantity"].tolist() == approx([30, 70])
    assert result.buses.loc["y", ["price", "security"]].tolist() == approx([50, 40])


def test_a_contingency_that_no_dispatch_survives_is_named():
    case = line(orders=[{"id": "buy", "min [kg/s]": 10}], contingencies=[loss("pipes", "AB")])
    result = gaslmp.clear(case)
    assert result.status == "infeasible" and "contingency 'loss', however" in result.notes[-1]
    assert result.diagnosis["id"].iloc[0] == "loss"


def test_two_contingencies_that_cannot_both_be_survived_are_named():
    """The buyer cannot move, and must take 40 or more after one, and 20 or less after the other."""
    limits = (("cold", "min", 40), ("warm", "max", 20))
    rows = [cell("contingency", name, "orders", "buy", *it, "kg/s") for name, *it in limits]
    result = gaslmp.clear(line(orders=[FIXED], contingencies=rows))
    assert result.status == "infeasible" and set(result.diagnosis["id"]) == {"cold", "warm"}


@pytest.mark.parametrize(
    ("row", "said"),
    [
        (cell("contingency", "x", "settings", None, "sound_speed", 300, "m/s"), "a setting"),
        (loss("pipes", "BA"), "'BA'"),
    ],
)
def test_a_bad_contingency_is_refused(row, said):
    assert said in refusal(lambda: gaslmp.clear(line(contingencies=[row])))


def test_outages_of_an_unknown_table_are_refused():
    assert "pipes" in refusal(line().with_outages, "pipez")


@pytest.mark.parametrize("suffix", ["json", "gaslmp"])
def test_a_saved_secure_result_is_verified(secure, suffix, tmp_path):
    secure.write(path := tmp_path / f"secure.{suffix}")
    assert gaslmp.verify(path, resolve=True)
    assert gaslmp.load(path).redispatch.equals(secure.redispatch)


def test_the_audit_sees_a_state_that_the_dispatch_cannot_reach(tmp_path):
    document = gaslmp.clear(guarded(80)).to_dict()
    row = next(each for each in document["case"]["orders"] if each["id"] == "local")
    row["redispatch_max [kg/s]"] = 15
    failures = gaslmp.verify(sealed(document, tmp_path / "edited.json")).failures
    assert [each.name for each in failures] == ["limits"]


def test_the_audit_sees_a_state_that_breaks_a_law(tmp_path):
    document = gaslmp.clear(guarded(80)).to_dict()
    document["case"]["contingencies"].append(loss("orders", "local"))
    assert not gaslmp.verify(sealed(document, tmp_path / "edited.json"))


def test_linepack_lasts_until_the_pipe_is_down_to_its_least_pressure():
    """At 70 bar the pipe holds 40 bar more than the buyer needs, and it is drawn at 60 kg/s."""
    hours = [f"2026-01-15 {hour:02}:00" for hour in range(12)]
    case = line(
        nodes=[{"id": "A", "p_min [bar]": 70, "p_max [bar]": 70}],
        orders=[FIXED],
        series=[cell("time", hour, "orders", "buy", "max", 60, "kg/s") for hour in hours],
        contingencies=[
            loss("orders", "sell"),
            cell("contingency", "loss", "nodes", "A", "p_min", 1, "bar"),
            cell("contingency", "slight", "orders", "sell", "max", 90, "kg/s"),
        ],
    )
    result, spare = gaslmp.clear(case), np.pi / 4 * 50e3 * 40e5 / 350**2
    lasts = result.contingencies.set_index("contingency")["lasts_hours"]
    assert lasts["loss"] == spare // (60 * 3600) == 5 and np.isnan(lasts["slight"])
    assert result.security_cost is None and "without its contingencies" in result.notes[-1]


def test_a_national_network_against_every_station(data):
    case = with_redispatch(cases.real("GasLib-582"), 0.02).with_outages("compressors")
    result = gaslmp.clear(case, effort="fast")
    assert result.audit.passed and result.security_cost > 0 and len(result.contingencies) == 5


def test_a_study_clears_each_scenario_secure(tmp_path):
    dear = cell("scenario", "dear", "orders", "local", "price", 0.35, "€/kg")
    study = gaslmp.study(
        having(guarded(), scenarios=[dear]), tmp_path / "s", effort="fast", workers=1
    )
    assert study.summary["welfare"]["dear"] == approx((20 * 0.3 + 40 * 0.05) * 86400)
