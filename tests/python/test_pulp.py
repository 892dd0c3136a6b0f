"""PuLP's problems, beside its own CBC."""

import numpy as np
import pulp
import pytest
from veilopt.pulp import Veilopt

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


def farm(sense=pulp.LpMaximize, kind="Continuous"):
    problem = pulp.LpProblem("farm", sense)
    wheat, barley, oats = (
        pulp.LpVariable(name, 0, 30, kind) for name in ["wheat", "barley", "oats"]
    )
    problem += -sense * (5 * wheat + 4 * barley + oats + 100)
    problem += 6 * wheat + 4 * barley + 3 * oats <= 25, "land"
    problem += wheat - 2 * barley >= 1, "mix"
    problem += wheat + barley >= 1, "idle"
    return problem


def outcome(problem, solver):
    problem.solve(solver)
    columns = [(v.varValue, v.dj) for v in problem.variables()]
    rows = [(c.pi, c.slack) for c in problem.constraints()]
    return np.hstack(
        [problem.status, problem.sol_status, problem.objective.value(), *columns, *rows]
    )


@pytest.mark.parametrize("sense", [pulp.LpMaximize, pulp.LpMinimize])
def test_values_duals_and_slacks(sense):
    expected = outcome(farm(sense), pulp.PULP_CBC_CMD(msg=False))
    problem = farm(sense)
    assert outcome(problem, Veilopt(msg=False)) == pytest.approx(expected, abs=1e-6)
    assert problem.solverModel.objective == pytest.approx(problem.objective.value())


def test_integers_and_their_relaxation():
    problem = farm(kind="Integer")
    assert problem.solve(Veilopt(msg=False, gapRel=0, threads=1)) == pulp.LpStatusOptimal
    assert (problem.objective.value(), problem.solverModel.claim) == (120, "global")
    problem.solve(Veilopt(msg=False, mip=False))
    assert problem.objective.value() == pytest.approx(121.625)


def test_other_statuses_leave_no_values():
    problem = farm()
    problem.solve(Veilopt(msg=False))
    problem += problem.variablesDict()["wheat"] >= 9, "contract"
    assert problem.solve(Veilopt(msg=False)) == pulp.LpStatusInfeasible
    assert {"land", "contract"} <= set(problem.solverModel.conflicts)
    assert {v.varValue for v in problem.variables()} == {None}
    problem = pulp.LpProblem("open")
    problem += pulp.LpVariable("x")
    assert problem.solve(Veilopt(msg=False)) == pulp.LpStatusUnbounded


def test_a_problem_without_an_objective():
    problem, x = pulp.LpProblem("puzzle"), pulp.LpVariable("x", cat="Integer")
    problem += 2 * x == 6
    assert (problem.solve(Veilopt(msg=False)), x.value()) == (pulp.LpStatusOptimal, 3)


def market_split():
    """Its one known plan is planted, and a search takes very long to find any."""
    random = np.random.default_rng(1)
    shares, plan = random.integers(0, 100, (7, 60)), random.integers(0, 2, 60)
    problem = pulp.LpProblem("split")
    picks = [pulp.LpVariable(f"pick{j}", cat="Binary") for j in range(60)]
    problem += pulp.lpSum(picks)
    for row in shares:
        problem += pulp.lpDot(row.tolist(), picks) == int(row @ plan)
    for pick, value in zip(picks, plan, strict=True):
        pick.setInitialValue(int(value))
    return problem, plan.sum()


@pytest.mark.parametrize("is_warm", [False, True])
def test_a_time_limit_keeps_the_warm_start(is_warm):
    problem, planted = market_split()
    problem.solve(Veilopt(msg=False, timeLimit=1, warmStart=is_warm))
    kept = (pulp.LpStatusOptimal, pulp.LpSolutionIntegerFeasible, planted)
    none = (pulp.LpStatusNotSolved, pulp.LpSolutionNoSolutionFound, None)
    found = (problem.status, problem.sol_status, problem.objective.value())
    assert found == (kept if is_warm else none)


@pytest.mark.parametrize(("kind", "best"), [("sos1", 6), ("sos2", 9)])
def test_special_ordered_sets(kind, best):
    problem = pulp.LpProblem("sets", pulp.LpMaximize)
    x, y, z = (problem.add_variable(n, 0, top) for n, top in zip("xyz", [4, 1, 3], strict=True))
    problem += x + 3 * y + 2 * z
    problem += x + y + z <= 5
    getattr(problem, kind)["s"] = {x: 1, y: 2, z: 3}
    problem.solve(Veilopt(msg=False))
    assert problem.objective.value() == pytest.approx(best)
    assert problem.solverModel.claim == "global"
