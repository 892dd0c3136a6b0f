"""`scipy.special`, and the test function of `scipy.optimize`."""

from typing import Any

import numpy as np

from .diversions import diverts
from .rules import total
from .symbols import RULES, apply, lift_all, recording_of


def _x_log_y(x: Any, y: Any) -> Any:
    """With a number for a factor, a term that is 0 is left out."""
    x, y = lift_all(x, y)
    return x * np.log(y)


def _x_log1p_y(x: Any, y: Any) -> Any:
    x, y = lift_all(x, y)
    return x * np.log1p(y)


def _relative_entropy(x: Any, y: Any) -> Any:
    from scipy.special import entr

    return _x_log_y(x, x / y) if recording_of(x) else -entr(x) - _x_log_y(x, y)


def _log_beta(a: Any, b: Any) -> Any:
    a, b = lift_all(a, b)
    return apply("gammaln", a) + apply("gammaln", b) - apply("gammaln", a + b)


def huber(delta: Any, r: Any) -> Any:
    """With a variable for `delta` it is the same function, but is not seen to be convex."""
    delta, r = lift_all(delta, r)
    return delta**2 * apply("huber", r / delta)


def _normal_quantile(p: Any) -> Any:
    """Newton's method on the log-odds, from a guess that is within a tenth everywhere."""
    odds = np.log(p) - np.log1p(-p)
    z = odds / (6.5 + odds**2 / 4) ** 0.25
    for _ in range(4):
        below, above = apply("log_ndtr", z), apply("log_ndtr", -z)
        slope = np.exp(-(z**2) / 2 - below - above) / np.sqrt(2 * np.pi)
        z = z - (below - above - odds) / slope
    return z


def _box_cox(x: Any, power: Any) -> Any:
    if recording_of(power) or np.all(power):
        return np.expm1(power * np.log(x)) / power
    return np.where(power == 0, np.log(x), _box_cox(x, np.where(power == 0, 1, power)))


@diverts("scipy.special", "logsumexp")
def _log_sum_exp(_: Any, a: Any, axis: Any = None, b: Any = 1.0, keepdims: bool = False) -> Any:
    """The client rewrites this form so that it cannot overflow."""
    a, b = lift_all(a, 1.0 if b is None else b)
    return np.log(total(b * np.exp(a), axis, keepdims=keepdims))


@diverts("scipy.special", "log_softmax")
def _log_softmax(_: Any, x: Any, axis: Any = None) -> Any:
    return lift_all(x)[0] - _log_sum_exp(None, x, axis, keepdims=True)


@diverts("scipy.special", "softmax")
def _softmax(_: Any, x: Any, axis: Any = None) -> Any:
    growth: Any = np.exp(lift_all(x)[0])
    return growth / total(growth, axis, keepdims=True)


@diverts("scipy.optimize", "rosen")
def _rosenbrock(_: Any, point: Any) -> Any:
    x: Any = lift_all(point)[0]
    return total(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2, 0)


RULES.update(
    expit=lambda a: 1 / (1 + np.exp(-a)),
    log_expit=lambda a: -np.logaddexp(0, -a),
    logit=lambda a: np.log(a / (1 - a)),
    xlogy=_x_log_y,
    xlog1py=_x_log1p_y,
    entr=lambda a: -_x_log_y(a, a),
    rel_entr=_relative_entropy,
    kl_div=lambda x, y: _relative_entropy(x, y) - x + y,
    ndtr=lambda a: apply("erfc", a * -np.sqrt(0.5)) / 2,
    ndtri=_normal_quantile,
    erfinv=lambda a: _normal_quantile((1 + a) / 2) * np.sqrt(0.5),
    loggamma=lambda a: apply("gammaln", a),
    gamma=lambda a: np.exp(apply("gammaln", a)),
    rgamma=lambda a: np.exp(-apply("gammaln", a)),
    poch=lambda a, m: np.exp(apply("gammaln", a + m) - apply("gammaln", lift_all(a, m)[0])),
    betaln=_log_beta,
    beta=lambda a, b: np.exp(_log_beta(a, b)),
    huber=huber,
    pseudo_huber=lambda delta, r: delta**2 * (np.sqrt(1 + (r / delta) ** 2) - 1),
    boxcox=_box_cox,
    exp10=lambda a: 10**a,
)
