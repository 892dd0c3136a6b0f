"""`minimize` beside scipy's, and the tracing behind it."""

import math

import numpy as np
import pandas as pd
import pytest
import veilopt
from scipy import optimize, sparse, special
from veilopt._tracing.functions import Traced

RANDOM = np.random.default_rng(1)
M = RANDOM.normal(size=(6, 4))
START = np.array([0.3, 0.9, 0.5, 1.4])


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
    assert found.multipliers == pytest.approx([0.5522937, -0.1614686], rel=1e-5)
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


def filled(x):
    out = np.zeros_like(x, shape=5)
    out[1:] = x
    out[0] = x[1] * x[2]
    out[:2] += 1
    out *= out
    total = 0.0
    for part in out:
        total += part
    return total


FUNCTIONS = [
    filled,
    lambda x: np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2),
    lambda x: x @ M.T @ M @ x + np.dot(M[0], x) + M.dot(x).sum(),
    lambda x: np.linalg.norm(M @ x - 1) + np.linalg.norm(x, 1) + np.linalg.norm(x, np.inf),
    lambda x: np.sum((sparse.csr_array(M) @ x) ** 2) + np.sum(x @ sparse.csr_matrix(M.T)),
    lambda x: np.logaddexp(0, M @ x).mean() + special.expit(x).sum() - special.entr(x).sum(),
    lambda x: np.std(M @ x, ddof=1) + np.var(x) + x.max() - np.min(x[::2]),
    lambda x: np.where((x > 0.4) & ~(x >= 1), x**2, np.sin(x)).sum() + np.clip(x, 0, 1).sum(),
    lambda x: np.trace(x.reshape(2, 2) @ x.reshape(2, 2).T) + (M[:2, :2] @ x.reshape(2, 2))[0, 1],
    lambda x: np.exp(np.array([x[0] * x[1], -x[2]])).sum() + np.asarray(x).dot(x),
    lambda x: np.polyval(x, 0.7) + np.cumsum(x)[-2] + np.sum(np.diff(x) ** 2),
    lambda x: np.outer(x, x).sum(axis=0)[1] + np.einsum("i,ji->", x, M) + np.diag(x).sum(),
    lambda x: np.hstack([x, 1, x[0]]) @ M[:, 0] + np.roll(x, 1) @ x + np.append(x, 2).prod(),
    lambda x: x @ pd.DataFrame(M.T @ M) @ x + np.sum(pd.Series(M[0]) * x),
    lambda x: (pd.DataFrame(M) @ x).sum() + np.hypot(*x[:2]) + np.arctan2(x[2], 2) + 2 ** x[3],
    lambda x: np.log1p(x).sum() + np.tanh(x[0]) % 0.2 + abs(x[1] - 1) + special.xlogy(0, x[0]),
]


@pytest.mark.parametrize("function", FUNCTIONS)
def test_a_trace_has_its_functions_value_and_gradient(function):
    found = veilopt.minimize(function, START, bounds=optimize.Bounds(START, START))
    assert found.report.objective == pytest.approx(function(START), rel=1e-12)
    assert found.jac == pytest.approx(optimize.approx_fprime(START, function), rel=1e-4, abs=1e-5)


def branching(x):
    if x[0] > 0:
        return x[0]
    return -x[0]


def storing(x):
    out = np.zeros(2)
    out[0] = x[0]
    return out.sum()


@pytest.mark.parametrize(
    ("function", "line", "advice"),
    [
        (branching, "if x[0] > 0:", "np.where"),
        (lambda x: max(x[0], 0), "max(x[0], 0)", "np.maximum"),
        (lambda x: math.exp(x[0]), "math.exp(x[0])", "np.exp"),
        (storing, "out[0] = x[0]", "np.zeros_like"),
        (lambda x: x[x > 0].sum(), "x[x > 0]", "np.where"),
        (lambda x: np.exp(np.array([x[0], 1.0])).sum(), "np.array", "np.hstack"),
        (lambda x: special.logsumexp(x), "special.logsumexp", "scipy's `logsumexp`"),
        (lambda x: special.gamma(x[0]), "special.gamma", "`gamma` is not supported"),
    ],
)
def test_what_cannot_be_traced_is_pointed_at(function, line, advice):
    with pytest.raises(veilopt.TraceError) as raised:
        veilopt.minimize(function, [1.0])
    assert all(words in str(raised.value) for words in [__file__, line, advice])


def forgiving(x):
    try:
        return math.exp(x[0])
    except TypeError:
        return 1e9


@pytest.mark.parametrize("function", [forgiving, lambda x: (x[0] - RANDOM.normal()) ** 2])
def test_a_trace_that_differs_from_its_function_is_refused(function):
    with pytest.raises(veilopt.TraceError, match="and its trace is"):
        veilopt.minimize(function, [1.0])


def test_the_users_own_error_is_raised_as_it_is():
    with pytest.raises(IndexError):
        veilopt.minimize(lambda x: x[3], [1.0])


def test_a_long_recurrence_does_not_grow_with_its_square():
    def walk(x):
        place, cost = 0, 0
        for step in x:
            place = place + step
            cost = cost + (place - 1) ** 2
        return cost

    # Written out, its sums would have more entries than a model may.
    start = np.zeros(12_000)
    traced = Traced(walk, [], ["x"] * start.size, start, (start - 1, start + 1))
    assert traced.model.values(start) == [12_000]


def test_ends_other_than_solved():
    clash = [{"type": "ineq", "fun": lambda x: x - 2}, {"type": "ineq", "fun": lambda x: 1 - x}]
    found = veilopt.minimize(lambda x: x[0], [0], constraints=clash)
    assert (found.success, found.report.conflicts) == (False, ["constraints[0]", "constraints[1]"])
    assert veilopt.minimize(lambda x: x[0], [0]).report.status == "unbounded"
    assert veilopt.minimize(FUNCTIONS[1], np.full(50, -1.2), options={"maxiter": 2}).status == 1
    with pytest.raises(veilopt.ModelError, match="semi-continuous"):
        veilopt.minimize(lambda x: x[0] ** 2, [0], integrality=[2])
    with pytest.raises(TypeError, match="'sever' is not an option"):
        veilopt.minimize(lambda x: x[0] ** 2, [0], sever="http://127.0.0.1:1")


def test_integer_variables():
    found = veilopt.minimize(lambda x: np.sum((x - 2.6) ** 2), [0, 0], integrality=[1, 0], gap=0)
    assert (found.x[0], found.x[1], found.success) == (3, pytest.approx(2.6), True)


def decay(t, height, rate, floor):
    return height * np.exp(-rate * t) + floor


TIMES = np.repeat(np.linspace(0, 4, 15), 2)
SEEN = np.round(decay(TIMES, 2.5, 1.3, 0.5) + 0.05 * RANDOM.normal(size=30), 1)
SPREAD = RANDOM.uniform(0.5, 2, 30)


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"p0": [2, 1, 0], "sigma": SPREAD},
        {"sigma": np.diag(SPREAD) + 0.1, "absolute_sigma": True},
        {"bounds": (0, [3, 1, 2])},
    ],
)
def test_curve_fit_matches_scipys(arguments):
    ours = veilopt.curve_fit(decay, pd.Series(TIMES), list(SEEN), **arguments)
    for found, expected in zip(
        ours, optimize.curve_fit(decay, TIMES, SEEN, **arguments), strict=True
    ):
        assert found == pytest.approx(expected, rel=1e-4)


def test_curve_fit_with_gaps_and_with_a_parameter_too_many():
    gapped = np.where(np.arange(30) == 3, np.nan, SEEN)
    with pytest.raises(ValueError, match="not finite"):
        veilopt.curve_fit(decay, TIMES, gapped)
    expected, _ = optimize.curve_fit(decay, TIMES, gapped, nan_policy="omit")
    found, _ = veilopt.curve_fit(decay, TIMES, gapped, nan_policy="omit")
    assert found == pytest.approx(expected, rel=1e-4)
    with pytest.warns(optimize.OptimizeWarning):
        assert np.isinf(veilopt.curve_fit(lambda t, a, b: (a + b) * t, TIMES, SEEN)[1]).all()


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
