"""cvxpy's own tests of a solver, and everyday scripts beside Clarabel."""

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.tests import solver_test_helpers as standard
from veilopt.cvxpy import Veilopt

pytestmark = pytest.mark.filterwarnings("ignore:.*approximated")

#: It needs another solver's package.
FOREIGN = {"test_lp_7"}
STANDARD = {
    name: getattr(group, name)
    for title, group in vars(standard).items()
    if title.startswith("StandardTest")
    for name in vars(group)
    if name.startswith("test_") and name not in FOREIGN
}
SEMIDEFINITE = {name for name in STANDARD if "sdp" in name or "psd" in name}


@pytest.mark.parametrize("name", sorted(STANDARD.keys() - SEMIDEFINITE))
def test_cvxpys_standard_tests(name):
    helper = STANDARD[name](solver=Veilopt())
    if helper and helper.prob.status == "optimal":
        assert helper.prob.solver_stats.extra_stats.claim == "global"


@pytest.mark.parametrize("name", sorted(SEMIDEFINITE))
def test_semidefinite_programs_are_refused_by_name(name):
    with pytest.raises(cp.SolverError, match="semidefinite"):
        STANDARD[name](solver=Veilopt())


RANDOM = np.random.default_rng(1)
N = 8
F = RANDOM.normal(size=(N, N)) / 20
RISK, MEAN = F @ F.T + 0.01 * np.eye(N), RANDOM.uniform(0.02, 0.15, N)
RETURNS = RANDOM.normal(0.01, 0.05, (40, N))
TABLE = RANDOM.normal(size=(40, N))
LABELS = np.sign(TABLE @ RANDOM.normal(size=N) + 3 * RANDOM.logistic(size=40))
SEEN = TABLE[:, :2] @ [2, -1] + 0.3 * RANDOM.normal(size=40)
EVEN = np.full(N, 1 / N)
w, t = cp.Variable(N, name="w"), cp.Variable(name="t")


def fund(*more):
    return [cp.sum(w) == 1, w >= 0, *more]


def groups():
    return sum(cp.norm(w[k : k + 2]) for k in range(0, N, 2))


SCRIPTS = {
    "variance cap": lambda: (-MEAN @ w, fund(cp.quad_form(w, RISK) <= 0.01)),
    "volatility cap": lambda: (-MEAN @ w, fund(cp.norm(F @ w) <= 0.05)),
    "tracking error": lambda: (-MEAN @ w, fund(cp.sum_squares(RETURNS @ (w - EVEN)) <= 0.003)),
    "mean less volatility": lambda: (cp.norm(F @ w) - MEAN @ w, fund()),
    "value at risk": lambda: (-MEAN @ w, fund(MEAN @ w - 1.64 * cp.norm(F @ w) >= 0.02)),
    "risk parity": lambda: (cp.quad_form(w, RISK) / 2 - EVEN @ cp.log(w), []),
    "risk parity by a norm": lambda: (cp.norm(F @ w), [cp.sum(cp.log(w)) >= 1]),
    "growth": lambda: (-cp.sum(cp.log(1 + RETURNS @ w)), fund()),
    "market impact": lambda: (cp.sum(cp.abs(w - EVEN) ** 1.5) / 9 - MEAN @ w, fund()),
    "entropy": lambda: (-cp.sum(cp.entr(w)), [cp.sum(w) == 1, MEAN @ w == 0.1]),
    "divergence": lambda: (cp.sum(cp.kl_div(w, EVEN)) - MEAN @ w, fund()),
    "relative entropy": lambda: (cp.sum(cp.rel_entr(w[:4], w[4:] + 0.1)) - MEAN @ w, fund()),
    "logistic fit": lambda: (cp.sum(cp.logistic(-cp.multiply(LABELS, TABLE @ w + t))), []),
    "sparse logistic fit": lambda: (cp.sum(cp.logistic(TABLE @ w - 1)) + cp.norm1(w), []),
    "counts": lambda: (cp.sum(cp.exp(TABLE @ w) - cp.multiply(abs(SEEN), TABLE @ w)), []),
    "log-sum-exp": lambda: (cp.log_sum_exp(TABLE @ w + SEEN), [cp.norm(w, "inf") <= 1]),
    "Huber": lambda: (cp.norm(w), [cp.sum(cp.huber(TABLE @ w - SEEN)) <= 9]),
    "geometric mean": lambda: (-cp.geo_mean(w), [MEAN @ w <= 1]),
    "exact geometric mean": lambda: (-cp.geo_mean(w, approx=False), [MEAN @ w <= 1]),
    "3-norm": lambda: (cp.pnorm(TABLE[:12] @ w - SEEN[:12], 3), []),
    "roots": lambda: (-MEAN @ cp.sqrt(w), [cp.sum(w) == 1]),
    "exact powers": lambda: (cp.sum(cp.power(w, 2.7, approx=False)) - MEAN @ w, []),
    "exact roots": lambda: (-MEAN @ cp.power(w, 0.3, approx=False), [cp.sum(w) <= 1]),
    "reciprocals": lambda: (MEAN @ cp.inv_pos(w), [cp.sum(w) <= 1]),
    "square over a variable": lambda: (cp.quad_over_lin(w - 1, t) + t + cp.sum(w) / 9, []),
    "tip: an exact fit": lambda: (cp.norm(TABLE @ (w - MEAN)), []),
    "tip: no trade": lambda: (cp.norm(w - EVEN) - MEAN @ w, [w >= 0]),
    "tip: a group lasso": lambda: (cp.sum_squares(TABLE @ w - SEEN) + 20 * groups(), []),
    "tip: in a constraint": lambda: (cp.sum_squares(TABLE @ w - SEEN), [groups() <= 1.5]),
    "tip: a cone of one's own": lambda: (t + MEAN @ w, [cp.SOC(t, w - 1)]),
    "tip: an exponential cone": lambda: (
        w[1] + w[2] - w[0] + cp.sum_squares(w[3:]),
        [cp.ExpCone(w[0], w[1], w[2])],
    ),
    "tip: a power cone": lambda: (
        2 * w[0] + w[1] + w[2] / 2 + cp.sum_squares(w[3:]),
        [cp.PowCone3D(w[0], w[1], w[2], 0.3)],
    ),
}


@pytest.mark.parametrize("name", SCRIPTS)
def test_scripts_get_clarabels_values_and_duals(name):
    cost, constraints = SCRIPTS[name]()
    problem, outcomes = cp.Problem(cp.Minimize(cost), constraints), []
    tight = dict.fromkeys(["tol_gap_abs", "tol_gap_rel", "tol_feas"], 1e-10)
    for options in [{"solver": "CLARABEL", **tight}, {"solver": Veilopt()}]:
        value = problem.solve(**options)
        duals = [np.ravel(dual.value) for c in constraints for dual in c.dual_variables]
        outcomes.append((value, np.hstack([w.value, *duals])))
    assert (problem.status, problem.solver_stats.extra_stats.claim) == ("optimal", "global")
    assert outcomes[1][0] == pytest.approx(outcomes[0][0], rel=1e-6, abs=1e-8)
    assert outcomes[1][1] == pytest.approx(outcomes[0][1], rel=1e-3, abs=1e-4)


def test_a_logistic_fit_keeps_only_its_weights():
    problem = cp.Problem(cp.Minimize(SCRIPTS["logistic fit"]()[0]))
    problem.solve(solver=Veilopt())
    names = {row["name"] for row in problem.solver_stats.extra_stats.variables}
    assert names == {"t", *(f"w[{j}]" for j in range(N))}


def test_a_geometric_program():
    x = cp.Variable(3, pos=True)
    walls = 2 * (x[0] * x[1] + x[0] * x[2] + x[1] * x[2])
    problem = cp.Problem(cp.Maximize(cp.prod(x)), [walls <= 24])
    assert problem.solve(solver=Veilopt(), gp=True) == pytest.approx(8)


def test_few_holdings_under_a_cap_on_risk():
    def best(held):
        problem = cp.Problem(cp.Maximize(MEAN @ w), fund(cp.quad_form(w, RISK) <= 0.02, w <= held))
        return problem.solve(solver="CLARABEL")

    held = cp.Variable(N, boolean=True)
    limits = fund(cp.quad_form(w, RISK) <= 0.02, w <= held, cp.sum(held) <= 2)
    problem = cp.Problem(cp.Maximize(MEAN @ w), limits)
    pairs = [np.isin(range(N), [i, j]) for i in range(N) for j in range(i)]
    assert problem.solve(solver=Veilopt()) == pytest.approx(max(map(best, pairs)), rel=1e-6)
    assert problem.solver_stats.extra_stats.claim == "global"


def test_integers_at_the_tip_of_a_cone():
    k, x = cp.Variable(2, integer=True), cp.Variable(2)
    cost = cp.norm(x - k) + cp.sum_squares(k - [1.3, 2.8]) + cp.sum(x) / 9
    problem = cp.Problem(cp.Minimize(cost), [k >= 0, k <= 5])
    assert problem.solve(solver=Veilopt()) == pytest.approx(0.13 + 4 / 9)
    assert (list(k.value), problem.status) == ([1, 3], "optimal")


def test_quotients_have_their_limit_at_the_tip():
    for quotient in [cp.quad_over_lin(w, t) + t, cp.sum(cp.rel_entr(w[:4], w[4:])) + 2 * cp.sum(w)]:
        problem = cp.Problem(cp.Minimize(quotient - cp.sum(w) / 99))
        assert problem.solve(solver=Veilopt()) == pytest.approx(0, abs=1e-6)


def test_entropies_that_are_zero():
    problem = cp.Problem(cp.Maximize(cp.sum(cp.entr(w))), fund(w[0] == 0))
    assert problem.solve(solver=Veilopt()) == pytest.approx(np.log(N - 1))
    held = cp.Variable(N, boolean=True)
    problem = cp.Problem(problem.objective, fund(w <= held, cp.sum(held) <= 2))
    assert problem.solve(solver=Veilopt()) == pytest.approx(np.log(2))


@pytest.mark.parametrize(
    ("status", "cost", "constraints"),
    [
        ("infeasible", 0, fund(cp.quad_form(w, RISK) <= 1e-5)),
        ("infeasible", t, [cp.norm(w - 1) <= t, t <= 1, w <= 0]),
        ("unbounded", t, [t <= 0]),
        ("unbounded", cp.norm(w) - 2 * w[0], []),
    ],
)
def test_other_statuses(status, cost, constraints):
    problem = cp.Problem(cp.Minimize(cost), constraints)
    problem.solve(solver=Veilopt())
    assert problem.status.startswith(status)


@pytest.mark.parametrize("curvature", [0, 1])
def test_cvxpy_gets_its_default_solvers_values_and_duals(curvature):
    random = np.random.default_rng(2)
    x, A = cp.Variable(5, bounds=[-3, 3]), random.normal(size=(8, 5))
    gain = random.normal(size=5) @ x - cp.norm1(x) / 9 + 2
    gain -= cp.sum_squares(A @ x - 1) if curvature else 0
    problem = cp.Problem(cp.Maximize(gain), [cp.sum(x) == 1, A @ x <= 0.8, x[0] >= -0.1])
    outcomes = []
    for solver in [Veilopt(), "CLARABEL"]:
        value = problem.solve(solver=solver)
        assert problem.status == "optimal"
        outcomes.append(np.hstack([value, x.value, *(c.dual_value for c in problem.constraints)]))
    assert outcomes[0] == pytest.approx(outcomes[1], abs=1e-5)


def test_cvxpy_with_integer_and_binary_variables():
    made, opened = cp.Variable(2, integer=True), cp.Variable(boolean=True)
    limits = [made >= 0, cp.sum(made) <= 6 * opened, np.array([5, 9]) @ made <= 45]
    problem = cp.Problem(cp.Maximize(np.array([5, 8]) @ made - opened), limits)
    assert problem.solve(solver=Veilopt()) == pytest.approx(39)
    assert [*made.value, opened.value] == [0, 5, 1]
