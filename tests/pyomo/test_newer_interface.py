"""`pyomo.contrib.solver`, with `veilopt.pyomo`."""

import numpy as np
import pyomo.environ as pyo
import pytest
import veilopt.pyomo
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition

LENIENT = {"load_solutions": False, "raise_exception_on_nonoptimal_result": False}


def test_duals_and_ipopts_options():
    model = pyo.ConcreteModel()
    model.x = pyo.Var()
    model.miss = pyo.Objective(expr=(model.x - 3) ** 2)
    model.level = pyo.Constraint(expr=model.x == 2)
    assert veilopt.pyomo.Veilopt().available()
    results = SolverFactory("veilopt").solve(model, solver_options={"print_level": 0})
    assert results.solution_loader.get_duals()[model.level] == pytest.approx(-2)


def whole_pair():
    model = pyo.ConcreteModel()
    model.x, model.y = (pyo.Var(domain=pyo.NonNegativeIntegers) for _ in range(2))
    model.ratio = pyo.Constraint(expr=3 * model.x == 2 * model.y)
    model.cap = pyo.Constraint(expr=model.x + model.y <= 9)
    model.total = pyo.Objective(expr=model.x + model.y, sense=pyo.maximize)
    return model


@pytest.mark.parametrize("writer", [{}, {"linear_presolve": True, "scale_model": True}])
def test_integer_variables_stay_whole(writer):
    model = whole_pair()
    model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    model.scaling_factor[model.x] = model.scaling_factor[model.y] = 10
    results = SolverFactory("veilopt").solve(model, writer_config=writer, rel_gap=0, threads=2)
    assert (model.x(), model.y(), results.objective_bound) == (2, 3, pytest.approx(5, abs=0.999))


def test_a_model_with_only_fractional_points_has_no_solution():
    model = whole_pair()
    model.odd = pyo.Constraint(expr=2 * model.x == 3)
    results = SolverFactory("veilopt").solve(model, **LENIENT)
    assert results.termination_condition == TerminationCondition.provenInfeasible
    assert results.solution_status == SolutionStatus.noSolution


def test_a_conflict_is_told_in_the_models_own_names():
    model = pyo.ConcreteModel()
    model.made = pyo.Var(["oak table", "stool"])
    model.orders = pyo.Constraint(expr=sum(model.made.values()) >= 5)
    model.wood = pyo.Constraint(expr=sum(model.made.values()) <= 4)
    results = SolverFactory("veilopt").solve(model, **LENIENT)
    assert results.extra_info.conflicts == [model.orders, model.wood]
    assert all(name in results.extra_info.solver_message for name in ["orders", "wood"])


def market_split(is_started):
    """Its one known plan is planted, and a search takes very long to find any."""
    random = np.random.default_rng(1)
    shares, plan = random.integers(0, 100, (7, 60)), random.integers(0, 2, 60)
    model = pyo.ConcreteModel()
    model.pick = pyo.Var(
        range(60), domain=pyo.Binary, initialize=dict(enumerate(plan * is_started))
    )
    model.count = pyo.Objective(expr=sum(model.pick.values()))
    model.split = pyo.ConstraintList()
    for row in shares:
        model.split.add(sum(int(a) * model.pick[j] for j, a in enumerate(row)) == int(row @ plan))
    return model


@pytest.mark.parametrize(
    ("is_started", "code", "status"),
    [(True, 400, SolutionStatus.feasible), (False, 470, SolutionStatus.noSolution)],
)
def test_a_limit_says_whether_it_has_a_plan(is_started, code, status):
    results = SolverFactory("veilopt").solve(market_split(is_started), time_limit=1, **LENIENT)
    assert results.termination_condition == TerminationCondition.maxTimeLimit
    assert results.solution_status == status
    assert f"AMPL({code}:" in results.extra_info.solver_message


def test_a_gap_ends_the_search():
    results = SolverFactory("veilopt").solve(market_split(True), rel_gap=0.9)
    assert 0 < results.objective_bound < results.incumbent_objective
    gap = 1 - results.objective_bound / results.incumbent_objective
    assert results.extra_info.gap == pytest.approx(gap)
