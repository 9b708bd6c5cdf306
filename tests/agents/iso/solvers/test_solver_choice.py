"""Markets use Gurobi where it can run and HiGHS where it cannot, and never switch silently."""

import sys

import gurobipy
import pytest

from agents.iso import solvers
from agents.iso.errors import SolverUnavailableError
from agents.iso.solvers import choice, gurobi
from tests.markets import cleared, one_bus, open_market


@pytest.fixture(autouse=True)
def forget_warnings():
    choice._warn_once.cache_clear()


@pytest.fixture(params=["expired", "missing"])
def cause(request, monkeypatch):
    """Stops Gurobi from running, and gives the words that should explain why."""

    def expired():
        raise gurobipy.GurobiError(10009, "License expired")

    if request.param == "expired":
        monkeypatch.setattr(gurobi, "environment", expired)
        return "error 10009: License expired"
    monkeypatch.delattr(solvers, "gurobi")
    monkeypatch.delitem(sys.modules, gurobi.__name__)
    monkeypatch.setitem(sys.modules, "gurobipy", None)
    return "import of gurobipy"


def test_auto_clears_the_papers_largest_case_on_gurobi(caplog):
    assert open_market("thirty-bus").day_ahead.solver == "gurobi"
    assert not caplog.messages


def test_auto_falls_back_and_says_why_once(cause, caplog):
    for _ in range(2):
        result = cleared("three-bus")
    assert (result.solver, result.welfare) == ("highs", pytest.approx(2997.5))
    (message,) = caplog.messages
    assert cause in message and message.endswith("using HiGHS.")


def test_gurobi_by_name_never_falls_back(cause):
    with pytest.raises(SolverUnavailableError, match=f"{cause}.*set market.solver to auto"):
        open_market("three-bus", {"market.solver": "gurobi"})


def test_highs_by_name_does_not_try_gurobi(cause, caplog):
    assert cleared("three-bus", {"market.solver": "highs"}).solver == "highs"
    assert not caplog.messages


def test_a_market_too_large_for_the_licence_is_refused_before_any_round():
    try:
        gurobi.check_licence(10_000)
    except SolverUnavailableError:
        pass
    else:
        pytest.skip("this Gurobi licence has no size limit")

    def market(periods, solver):
        source = one_bus(periods, generators=[{"name": "g", "capacity": 1, "cost": 1}])
        return open_market(source, {"market.solver": solver})

    assert market(2000, "auto").day_ahead.solver == "gurobi"
    assert market(2001, "auto").day_ahead.solver == "highs"
    with pytest.raises(SolverUnavailableError, match="takes 2,000 variables"):
        market(2001, "gurobi")
