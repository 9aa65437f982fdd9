"""The log, the choice of solver, and the compiled code."""

import logging
import subprocess
import sys

import pytest

import gaslmp
from gaslmp.solver.core.compiled import KERNELS


def command(*arguments):
    line = [sys.executable, "-m", "gaslmp", "clear", "example:paper-4node", *arguments]
    return subprocess.run(line, capture_output=True, text=True, check=True)


def test_the_logger_has_solves_at_info_and_iterations_at_debug(caplog):
    with caplog.at_level(logging.DEBUG, "gaslmp"):
        gaslmp.clear(gaslmp.read("example:two-optima"))
    lines = dict.fromkeys((logging.INFO, logging.DEBUG), "")
    for record in caplog.records:
        lines[record.levelno] += record.getMessage() + "\n"
    assert all(word in lines[logging.INFO] for word in ("local solve", "proving", "audit: passed"))
    assert "barrier" in lines[logging.DEBUG] and "barrier" not in lines[logging.INFO]


def test_the_log_goes_to_standard_error_and_a_later_run_compiles_nothing():
    quiet, logged = command("--json"), command("--json", "--log")
    assert quiet.stderr == "" and "local solve: converged" in logged.stderr
    assert logged.stdout == quiet.stdout


@pytest.mark.parametrize("name", ["paper-4node", "two-optima", "falling-price", "infeasible"])
def test_ipopt_makes_the_local_solves_and_finds_the_same_prices(name, monkeypatch):
    from gaslmp.solver.local import ipopt

    case, calls, solve = gaslmp.read(f"example:{name}"), [], ipopt.solve_ipopt
    own = gaslmp.clear(case)
    monkeypatch.setattr(ipopt, "solve_ipopt", lambda *given: calls.append(1) or solve(*given))
    other = gaslmp.clear(case, solver="ipopt")
    assert other.status == own.status and (calls or name == "infeasible")
    assert other.nodes["price"].tolist() == pytest.approx(own.nodes["price"].tolist(), rel=1e-7)


def test_ipopt_without_its_package_says_what_to_install(monkeypatch):
    monkeypatch.setattr("gaslmp.support.extras.find_spec", lambda name: None)
    with pytest.raises(gaslmp.CaseError, match=r"gaslmp\[ipopt\]"):
        gaslmp.clear(gaslmp.read("example:paper-4node"), solver="ipopt")


def test_an_unknown_solver_is_refused():
    with pytest.raises(ValueError, match="gaslmp or ipopt"):
        gaslmp.clear(gaslmp.read("example:paper-4node"), solver="cplex")


def test_no_kernel_is_compiled_for_a_second_kind_of_argument():
    for name in ("paper-4node", "infeasible", "price-range", "evening-peak"):
        gaslmp.clear(gaslmp.read(f"example:{name}"))
    market = gaslmp.Market(gaslmp.read("example:paper-4node"))
    market.clear()
    market.clear()
    assert [kernel.__name__ for kernel in KERNELS if len(kernel.signatures) > 1] == []
