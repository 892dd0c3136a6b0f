"""What can be traced has its function's values and slopes, and the rest is refused with advice."""

import math
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import scipy.linalg
import veilopt
from scipy import integrate, interpolate, optimize, sparse, special, stats
from scipy.special import logsumexp
from veilopt._tracing.functions import Traced

RANDOM = np.random.default_rng(1)
M = RANDOM.normal(size=(6, 4))
START = np.array([0.3, 0.9, 0.5, 1.4])
PRICES = pd.DataFrame(RANDOM.uniform(90, 110, (12, 4)), columns=list("ABCD"))
#: Its first row is empty.
RETURNS = PRICES.pct_change()
KNOTS, HEIGHTS = np.array([0, 0.4, 0.9, 1.1, 2, 3]), np.array([2, 1, 1.5, 0.2, 3, 2])
SIZES, COUNTS = RANDOM.uniform(0.1, 0.9, 5), np.array([0, 1, 4, 2, 0])


def traced(function, start=START):
    free = np.full(start.size, np.inf)
    return Traced(function, [], ["x"] * start.size, start, (-free, free)).model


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


def drawdown(w):
    wealth = (1 + RETURNS @ w).cumprod()
    return (wealth / wealth.cummax() - 1).min()


def new_columns(x):
    table = PRICES.assign(kind=list("ab") * 6)
    table["fit"] = x[0] * table.A + x[1] * np.log(table["B"] + x[2])
    return table.groupby("kind")["fit"].sum().std() + np.abs(table.fit.values).max()


NUMPY = [
    filled,
    lambda x: np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2),
    lambda x: x @ M.T @ M @ x + np.dot(M[0], x) + M.dot(x).sum(),
    lambda x: np.linalg.norm(M @ x - 1) + np.linalg.norm(x, 1) + np.linalg.norm(x, np.inf),
    lambda x: np.std(M @ x, ddof=1) + np.var(x) + x.max() - np.min(x[::2]),
    lambda x: np.where((x > 0.4) & ~(x >= 1), x**2, np.sin(x)).sum() + np.clip(x, 0, 1).sum(),
    lambda x: np.trace(x.reshape(2, 2) @ x.reshape(2, 2).T) + (M[:2, :2] @ x.reshape(2, 2))[0, 1],
    lambda x: np.exp(np.array([x[0] * x[1], -x[2]])).sum() + np.asarray(x).dot(x),
    lambda x: np.polyval(x, 0.7) + np.cumsum(x)[-2] + np.sum(np.diff(x) ** 2),
    lambda x: np.outer(x, x).sum(axis=0)[1] + np.einsum("i,ji->", x, M) + np.diag(x).sum(),
    lambda x: np.hstack([x, 1, x[0]]) @ M[:, 0] + np.roll(x, 1) @ x + np.append(x, 2).prod(),
    lambda x: np.hypot(*x[:2]) + np.arctan2(x[2], 2) + 2 ** x[3] + np.tanh(x[0]) % 0.2,
    lambda x: np.round(3.1 * x) @ x + round(x[0] + 0.01, 1) + np.trunc(x - 1.1) @ x,
    lambda x: np.piecewise(SIZES, [x[0] > SIZES], [lambda t: x[1] * t, x[2]]).sum(),
    lambda x: np.select([x < 0.4, x < 1], [x**2, 2 * x], 7).sum() + np.heaviside(x - 1, 0) @ x,
    lambda x: np.maximum.accumulate(x).sum() + np.average(M @ x, weights=KNOTS) + np.ptp(x),
    lambda x: np.cov(M @ x, KNOTS)[0, 1] + np.corrcoef(M @ x, KNOTS)[0, 1] + np.trapezoid(x**2),
    lambda x: np.nanmean(RETURNS.values @ x) + np.nanstd(RETURNS.values * x, axis=0).sum(),
    lambda x: np.sum(abs(x[0] + 1 / (x[1] + 1j * KNOTS * x[2]) ** 2)) + np.exp(1j * x[3]).imag,
]
MATRICES = [
    lambda x: np.sum((sparse.csr_array(M) @ x) ** 2) + np.sum(x @ sparse.csr_matrix(M.T)),
    lambda x: sparse.csc_array(M).dot(x) @ KNOTS + (sparse.csr_matrix(M) * x) @ HEIGHTS,
    lambda x: x @ sparse.diags_array(START) @ x + x.dot(sparse.coo_matrix(M).T.dot(M @ x)),
    lambda x: np.linalg.solve(M[:4], x) @ x + np.linalg.solve(M[:4] + np.diag(x), START).sum(),
    lambda x: np.linalg.solve(np.array([[0, x[0]], [x[1], 1]]), [1, x[2]]) @ [1, 2],
    lambda x: np.linalg.inv(x.reshape(2, 2))[0, 1] + np.linalg.det(M[:4] * x + np.eye(4)),
    lambda x: scipy.linalg.solve(x.reshape(2, 2), M[:2]).sum() + scipy.linalg.norm(x),
    lambda x: np.prod(np.linalg.slogdet(M[:4] * x - 9 * np.eye(4))),
]
PANDAS = [
    drawdown,
    new_columns,
    lambda w: w @ pd.DataFrame(M.T @ M) @ w + np.sum(pd.Series(M[0]) * w),
    lambda w: (RETURNS * w).sum(axis=1).std() + RETURNS.dot(w).var() + np.std(RETURNS @ w),
    lambda w: RETURNS.mul(w, axis=1).mean().sum() + (RETURNS @ w).std(ddof=0),
    lambda w: (PRICES @ w).pct_change().dropna().mean() + np.log(PRICES @ w).diff().std(),
    lambda w: (PRICES * w).pct_change().var().sum() + (PRICES / w).shift(2).max().min(),
    lambda w: (RETURNS @ pd.Series(w, list("DCBA"))).abs().mean(),
    lambda w: np.minimum(RETURNS @ w, 0).pow(2).mean() + (RETURNS @ w).clip(lower=0).sum(),
    lambda w: np.where(RETURNS @ w < 0, RETURNS @ w, 0).sum() + (RETURNS @ w > 0).mean(),
    lambda w: (RETURNS @ w).where(RETURNS @ w < 0, 0).std() + (RETURNS @ w).fillna(1).iloc[0],
    lambda w: (RETURNS @ w).cov(RETURNS.A) + (RETURNS @ w).corr(RETURNS.B),
    lambda w: (RETURNS @ w - RETURNS.A[3:]).std() + (w * RETURNS.mean())["B"],
    lambda w: RETURNS.cov().dot(w).dot(w) + np.dot(w, RETURNS.cov() @ w) + PRICES.sub(w[0]).A[2],
    lambda w: special.expit(RETURNS @ w).prod() + np.exp(RETURNS * w).cumsum().iloc[-1].sum(),
    lambda w: (RETURNS @ w).rolling(3).std().mean() + (RETURNS * w).rolling(4, 2).mean().B.sum(),
    lambda w: (PRICES @ w).expanding().max().mean() + (RETURNS * w).cov().sum().std(),
]
SPECIAL = [
    optimize.rosen,
    lambda x: np.logaddexp(0, M @ x).mean() + special.expit(x).sum() - special.entr(x).sum(),
    lambda x: np.log1p(x).sum() + np.expm1(x).sum() + special.xlogy(0, x[0]),
    lambda x: special.erf(x) @ special.erfc(x) + special.ndtr(x) @ special.log_ndtr(-9 * x),
    lambda x: special.gammaln(x).sum() + special.gamma(x[0]) + special.betaln(x[1], 2),
    lambda x: logsumexp(M * x, axis=1).sum() + logsumexp([x[0], 1], b=[2, 3]),
    lambda x: special.softmax(x) @ M[0] + special.log_softmax(M * x, axis=1)[2, 1],
    lambda x: special.rel_entr(x, START + 1).sum() + special.kl_div(COUNTS[:4], x).sum(),
    lambda x: special.huber(0.7, M @ x).sum() + special.pseudo_huber(2, x).sum(),
    lambda x: special.xlog1py(COUNTS[:4], x).sum() + special.boxcox(SIZES, x[0]).sum(),
    lambda x: special.ndtri(x**9 / 21) @ x + special.erfinv(x[0]) + stats.norm.ppf(x[1]),
]
DISTRIBUTIONS = [
    lambda x: stats.norm.logpdf(SIZES, x[0], x[1]).sum() + stats.norm(x[0], 2).pdf(SIZES).sum(),
    lambda x: stats.norm.cdf(x) @ stats.norm.sf(x, scale=x[1]) + stats.norm.ppf(0.05, x[0], x[1]),
    lambda x: stats.norm.logcdf(M @ x).sum() + stats.norm.logsf(PRICES.A / 99, x[0]).sum(),
    lambda x: stats.t.logpdf(SIZES, 3 + x[2], x[0], x[1]).sum() + stats.cauchy.cdf(x).sum(),
    lambda x: stats.gamma.logpdf(SIZES, x[3], scale=x[1]).sum() + stats.chi2.pdf(SIZES, x[3]).sum(),
    lambda x: stats.beta.logpdf(SIZES, x[0], x[1]).sum() + stats.laplace.logpdf(x, 0.2).sum(),
    lambda x: stats.lognorm.logpdf(SIZES, x[0], 0, x[1]).sum() + stats.lognorm.cdf(x, 2).sum(),
    lambda x: stats.expon.pdf(SIZES, x[0]).sum() + stats.expon.cdf(SIZES - 0.5, 0, x[1]).sum(),
    lambda x: stats.weibull_min.logpdf(SIZES, x[3], scale=x[1]).sum(),
    lambda x: stats.weibull_min.logsf(SIZES, x[3]).sum() + stats.gumbel_r.logpdf(x).sum(),
    lambda x: stats.logistic.logpdf(x).sum() + stats.logistic.cdf(x).sum(),
    lambda x: stats.poisson.logpmf(COUNTS, x[3] * SIZES).sum() + stats.poisson(x[0]).pmf(2),
    lambda x: stats.binom.logpmf(COUNTS, 5, x[0]).sum() + stats.bernoulli.logpmf(1, x[2]),
    lambda x: stats.nbinom.logpmf(COUNTS, x[3], x[0]).sum(),
    lambda x: stats.multivariate_normal.logpdf(M[:, :2], x[:2], [[x[3], x[0]], [x[0], 1]]).sum(),
    lambda x: stats.multivariate_normal.pdf(x, START + 1, 2) + stats.entropy(x, START + 1, 2),
]
TABLES = [
    lambda x: np.interp(3 * x - 1.15, KNOTS, HEIGHTS).sum() + np.interp(SIZES, KNOTS[:4], x).sum(),
    lambda x: np.interp(SIZES, [0, x[0], 2], [1, x[1], x[2]]).sum(),
    lambda x: interpolate.CubicSpline(KNOTS, HEIGHTS)(x).sum(),
    lambda x: interpolate.CubicSpline(KNOTS, M)(x[0], 1) @ x,
    lambda x: interpolate.CubicSpline(KNOTS[:4], x, bc_type="natural")(SIZES).sum(),
    lambda x: interpolate.interp1d(KNOTS[:4], x, "quadratic")(SIZES).sum(),
    lambda x: interpolate.PchipInterpolator(KNOTS, HEIGHTS)(x + 0.01).sum(),
    lambda x: interpolate.make_interp_spline(KNOTS, HEIGHTS, k=2)(x).sum(),
    lambda x: interpolate.UnivariateSpline(KNOTS, HEIGHTS, s=0.1, ext=3)(3 * x).sum(),
    lambda x: interpolate.splev(x, interpolate.splrep(KNOTS, HEIGHTS)).sum(),
    lambda x: interpolate.interp1d(KNOTS, HEIGHTS, "cubic")(x).sum(),
    lambda x: interpolate.interp1d(KNOTS, HEIGHTS, fill_value="extrapolate")(3 * x + 0.1).sum(),
    lambda x: interpolate.RegularGridInterpolator((KNOTS, KNOTS[:4]), M)([x[3], x[0]])[0],
    lambda x: interpolate.RegularGridInterpolator((KNOTS, KNOTS[:4]), M)((x[2], x[0])),
]


@pytest.mark.parametrize("f", NUMPY + MATRICES + PANDAS + SPECIAL + DISTRIBUTIONS + TABLES)
def test_a_trace_has_its_functions_value_and_gradient(f):
    model = traced(f)
    assert model.values(START) == [pytest.approx(f(START), rel=1e-12)]
    slopes = [(f(START + step) - f(START - step)) / 2e-6 for step in 1e-6 * np.eye(4)]
    assert model.gradient(START) == pytest.approx(slopes, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("function", [np.log1p, np.expm1, special.erf])
def test_tiny_arguments_keep_their_digits(function):
    tiny = np.array([3e-17])
    assert traced(function, tiny).values(tiny) == pytest.approx(function(tiny), rel=1e-15, abs=0)


def test_a_half_is_rounded_to_the_even_neighbour():
    halves = np.array([-1.5, -0.5, 0.5, 1.5, 2.5])
    assert traced(lambda x: np.round(x) @ 10.0 ** np.arange(5), halves).values(halves) == [21998]


def test_libraries_are_left_as_they_were():
    before = logsumexp.__code__, pd.Series.std.__code__
    with pytest.raises(veilopt.TraceError):
        traced(lambda x: logsumexp(x) + math.exp(x[0]))
    assert (logsumexp.__code__, pd.Series.std.__code__) == before


def branching(x):
    if x[0] > 0:
        return x[0]
    return -x[0]


def storing(x):
    out = np.zeros(2)
    out[0] = x[0]
    return out.sum()


def downside(w):
    daily = RETURNS.A * w[0]
    return daily[daily < 0].std()


@pytest.mark.parametrize(
    ("function", "line", "advice"),
    [
        (branching, "if x[0] > 0:", "np.where"),
        (downside, "daily[daily < 0]", "np.where"),
        (lambda x: max(x[0], 0), "max(x[0], 0)", "np.maximum"),
        (lambda x: math.exp(x[0]), "math.exp(x[0])", "np.exp"),
        (storing, "out[0] = x[0]", "np.zeros_like"),
        (lambda x: x[x > 0].sum(), "x[x > 0]", "np.where"),
        (lambda x: np.exp(np.array([x[0], 1.0])).sum(), "np.array", "np.hstack"),
        (lambda x: stats.skew(x * KNOTS), "stats.skew", "of scipy that needs plain numbers"),
        (lambda x: (RETURNS.A * x[0]).ewm(3).mean().sum(), "ewm", "of pandas that needs"),
        (lambda x: stats.t.cdf(x[0], 3), "stats.t.cdf", "`t.cdf`"),
        (lambda x: np.sort(x * KNOTS)[0], "np.sort", "k largest"),
        (lambda x: special.j0(x[0]), "special.j0", "`j0` is not supported"),
        (lambda x: integrate.quad(np.sin, 0, x[0])[0], "quad", "np.trapezoid"),
    ],
)
def test_what_cannot_be_traced_is_pointed_at(function, line, advice):
    with pytest.raises(veilopt.TraceError) as raised:
        veilopt.minimize(function, [1.0])
    cause, place, source, *_, last = str(raised.value).splitlines()
    assert (advice in cause, __file__ in place, line in source) == (True, True, True)
    assert last.endswith("scipy.optimize.minimize(function, [1.0])")


def test_the_line_that_an_error_gives_runs():
    def miss(p, target):
        decay = integrate.solve_ivp(lambda t, y: -p[0] * y, (0, 1), [1.0], rtol=1e-9)
        return decay.y[0, -1] - target

    with pytest.raises(veilopt.TraceError, match=r"`solve_ivp`.*Runge-Kutta") as raised:
        veilopt.least_squares(miss, [1.0], args=(0.5,), time_limit=9)
    names = {"miss": miss}
    exec(str(raised.value).splitlines()[-1].strip(), names)
    assert names["result"].x == pytest.approx([np.log(2)], rel=1e-5)


def test_an_error_at_a_prompt_still_names_scipys_function():
    call = "import math, veilopt; veilopt.curve_fit(lambda t, a: math.exp(a) * t, [1, 2], [2, 4])"
    ran = subprocess.run([sys.executable, "-c", call], capture_output=True, text=True)
    assert "curve_fit" in ran.stderr.splitlines()[-1]


def forgiving(x):
    try:
        return math.exp(x[0])
    except TypeError:
        return 1e9


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (forgiving, "veilopt could not reproduce"),
        (lambda x: (x[0] - RANDOM.normal()) ** 2, "when it is called there again"),
    ],
)
def test_a_trace_that_differs_from_its_function_is_refused(function, cause):
    with pytest.raises(veilopt.TraceError, match=cause):
        veilopt.minimize(function, [1.0])


def test_an_answer_outside_a_table_is_refused():
    table = interpolate.interp1d([0, 1, 2], [3, 2, 1], bounds_error=False)
    with pytest.raises(veilopt.TraceError, match="is NaN at"):
        veilopt.minimize(lambda x: table(x[0]), [1.0], bounds=[(0, 5)])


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
    assert traced(walk, start).values(start) == [12_000]
