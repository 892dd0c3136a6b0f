"""`minimize` beside scipy's."""

import numpy as np
import pytest
import veilopt
from scipy import optimize, sparse, stats


def hs071(x):
    return x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2]


@pytest.mark.parametrize(
    ("bounds", "constraints"),
    [
        (
            [(1, 5)] * 4,
            [
                {"type": "ineq", "fun": lambda x, least: np.prod(x) - least, "args": (25,)},
                {"type": "eq", "fun": lambda x: x @ x - 40},
            ],
        ),
        (
            optimize.Bounds(1, 5),
            optimize.NonlinearConstraint(lambda x: [x.prod(), sum(x**2)], [25, 40], [np.inf, 40]),
        ),
    ],
)
def test_scipys_arguments_and_result(bounds, constraints):
    found = veilopt.minimize(
        hs071, [1, 5, 5, 1], (), "SLSQP", bounds=bounds, constraints=constraints
    )
    assert isinstance(found, optimize.OptimizeResult)
    assert (found.success, found.status, found.report.where) == (True, 0, "device")
    assert found.fun == pytest.approx(17.0140173)
    assert found.x == pytest.approx([1, 4.7429996, 3.8211500, 1.3794083])
    assert found.multipliers == pytest.approx([-0.1614686, 0.5522937], rel=1e-5)
    assert found.jac == pytest.approx(optimize.approx_fprime(found.x, hs071), rel=1e-5)


@pytest.mark.parametrize("kind", [np.array, sparse.csr_array, sparse.csc_matrix])
def test_linear_constraints_args_and_a_gradient(kind):
    found = veilopt.minimize(
        lambda x, c: ((x - c) @ (x - c), 2 * (x - c)),
        np.zeros(2),
        args=np.array([3, 4]),
        jac=True,
        bounds=[(None, 1), (0, None)],
        constraints=optimize.LinearConstraint(kind([[1, 1]]), ub=4),
    )
    assert found.x == pytest.approx([1, 3])


def valley(x):
    return np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)


@pytest.mark.filterwarnings("ignore::scipy.optimize.OptimizeWarning")
def test_multipliers_have_scipys_order_and_signs():
    constraints = [
        optimize.LinearConstraint(np.eye(6)[:3], [-1, 0.5, 4], [1, 0.5, np.inf]),
        {"type": "ineq", "fun": lambda x: 1.5 - x[3]},
        optimize.NonlinearConstraint(lambda x: x[4] ** 2, 1, 4),
        {"type": "eq", "fun": lambda x: x[5] + 1},
    ]
    arguments = {
        "fun": lambda x: np.sum((x - 3) ** 2),
        "x0": np.ones(6),
        "constraints": constraints,
    }
    found = veilopt.minimize(**arguments)
    expected = optimize.minimize(**arguments, method="SLSQP", tol=1e-12)
    assert found.multipliers == pytest.approx(expected.multipliers, abs=1e-4)
    expected = optimize.minimize(**arguments, method="trust-constr", tol=1e-10)
    assert np.hstack(found.v) == pytest.approx(np.hstack(expected.v), abs=1e-3)
    assert np.hstack(found.constr) == pytest.approx(np.hstack(expected.constr), abs=1e-3)


@pytest.mark.parametrize(
    "fun",
    [
        lambda x: x[0] <= 0.5,
        lambda x: x == 0.5,
        lambda x: 0 <= x[0] <= 0.5,
        lambda x: np.all(x < 0.5),
        lambda x: np.array([x[0], x[0] <= 0.5]),
    ],
)
def test_a_constraint_that_returns_a_truth_value_is_an_error(fun):
    with pytest.raises(TypeError, match=r"constraints\[0\] returns a truth value"):
        veilopt.minimize(lambda x: (x[0] - 1) ** 2, [0], constraints={"type": "ineq", "fun": fun})


@pytest.mark.parametrize("tol", [0, 1e-15, 1e-3, 5])
def test_any_of_scipys_tolerances(tol):
    found = veilopt.minimize(lambda x: optimize.rosen(x) + np.exp(x[0]), [-1.2, 1, 0.5], tol=tol)
    assert (found.success, abs(found.jac).max() < 1e-3) == (True, True)


def test_the_inverse_of_the_hessian():
    expected = np.linalg.inv(optimize.rosen_hess(np.ones(3)))
    assert veilopt.minimize(valley, np.zeros(3)).hess_inv == pytest.approx(expected, rel=1e-5)
    found = veilopt.minimize(valley, np.zeros(3), method="L-BFGS-B")
    assert found.hess_inv.todense() == pytest.approx(expected, rel=1e-5)


def test_rounding_and_a_table_at_a_variable():
    speed, fuel = [40, 60, 80, 100, 120], [7.1, 5.6, 5.2, 6.0, 7.9]
    found = veilopt.minimize(
        lambda v: np.interp(v[0], speed, fuel) + 200 / v[0], 50, bounds=[(40, 120)]
    )
    assert (found.success, found.fun) == (True, pytest.approx(7.7))
    found = veilopt.minimize(lambda x: (np.round(x[0]) - 3.2) ** 2, 0, bounds=[(0, 6)])
    assert not found.success or found.fun == pytest.approx(0.04)


def test_a_chain_of_springs_through_a_linear_solve():
    loads = np.random.default_rng(0).normal(size=20)

    def cost(k):
        stiffness = np.diag(k + np.append(k[1:], 0)) - np.diag(k[1:], 1) - np.diag(k[1:], -1)
        return loads @ np.linalg.solve(stiffness, loads) + k.sum()

    found = veilopt.minimize(cost, np.ones(20), bounds=[(0.01, None)] * 20)
    forces = np.cumsum(loads[::-1])[::-1]
    assert (found.success, *found.x) == pytest.approx((True, *abs(forces).clip(0.01)), rel=1e-5)


def test_a_probit_fit_is_proved():
    random = np.random.default_rng(3)
    t = random.normal(size=80)
    signs = np.sign(t + random.normal(size=80) - 0.3)

    def loss(p):
        return -stats.norm.logcdf(signs * (p[0] + p[1] * t)).sum()

    found = veilopt.minimize(loss, [0, 0])
    assert found.report.claim == "global"
    assert found.x == pytest.approx(optimize.minimize(loss, [0, 0]).x, abs=1e-4)


def test_semi_continuous_variables():
    def distance(x):
        return np.sum((x - [0.9, 1.4, 1.4, 3.6]) ** 2)

    bounds, total = [(2.5, 9)] * 4, {"type": "ineq", "fun": lambda x: 20 - x.sum()}
    found = veilopt.minimize(
        distance, [3] * 4, bounds=bounds, constraints=total, integrality=[2, 2, 3, 3]
    )
    assert found.x == pytest.approx([0, 2.5, 0, 4])
    assert veilopt.solve_qp(None, [1], lb=2, ub=5, integrality=2).x == [0]


def test_ends_other_than_solved():
    clash = [{"type": "ineq", "fun": lambda x: x - 2}, {"type": "ineq", "fun": lambda x: 1 - x}]
    found = veilopt.minimize(lambda x: x[0], [0], constraints=clash)
    assert (found.success, found.report.conflicts) == (False, ["constraints[0]", "constraints[1]"])
    assert veilopt.minimize(lambda x: x[0], [0]).report.status == "unbounded"
    assert veilopt.minimize(valley, np.full(50, -1.2), options={"maxiter": 2}).status == 1
    with pytest.raises(veilopt.ModelError, match="semi-continuous"):
        veilopt.minimize(lambda x: x[0] ** 2, [0], integrality=[4])
    with pytest.raises(TypeError, match="'sever' is not an option"):
        veilopt.minimize(lambda x: x[0] ** 2, [0], sever="http://127.0.0.1:1")


def test_the_search_is_local_unless_another_is_named():
    with pytest.raises(ValueError, match=r"search: .*`quick`"):
        veilopt.minimize(valley, [0, 0], search="wide")
    found = veilopt.minimize(
        lambda x: (x[0] ** 2 - 1) ** 2 + x[0] / 4, [1], bounds=[(-2, 2)], seed=3
    )
    assert found.x[0] > 0.9


def test_integer_variables():
    found = veilopt.minimize(lambda x: np.sum((x - 2.6) ** 2), [0, 0], integrality=[1, 0], gap=0)
    assert (found.x[0], found.x[1], found.success) == (3, pytest.approx(2.6), True)


@pytest.mark.parametrize("options", [{}, {"mask": "standard"}])
@pytest.mark.parametrize("unit", [1, 1e6])
def test_a_large_logistic_fit_is_proved_masked_or_not(options, unit):
    random = np.random.default_rng(2)
    table = random.normal(size=(6000, 4))
    labels = np.sign(table @ [1, -2, 0.5, 0] + random.logistic(size=len(table)))
    units = np.array([1, unit, 1, 1 / unit])

    def loss(weights, units):
        return np.logaddexp(0, -labels * ((table * units) @ weights)).sum()

    found = veilopt.minimize(loss, np.zeros(4), units, **options)
    assert (found.success, found.report.claim) == (True, "global")
    expected = optimize.minimize(loss, np.zeros(4), 1, jac="3-point").x
    assert found.x * units == pytest.approx(expected, abs=1e-5)


def test_a_large_fit_to_classes_that_can_be_separated_is_not_solved():
    table = np.random.default_rng(3).normal(size=(6000, 3))
    labels = np.sign(table @ [1, -2, 0.5])
    found = veilopt.minimize(lambda b: np.logaddexp(0, -labels * (table @ b)).sum(), np.zeros(3))
    assert not found.success
