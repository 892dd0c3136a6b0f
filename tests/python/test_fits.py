"""`curve_fit` and `least_squares` beside scipy's."""

import numpy as np
import pandas as pd
import pytest
import veilopt
from scipy import optimize

RANDOM = np.random.default_rng(1)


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
        {"bounds": (0, 10), "x_scale": "jac", "max_nfev": 1000, "verbose": 0, "diff_step": 1e-7},
        {"method": "trf", "loss": "soft_l1", "f_scale": 0.1, "ftol": 1e-14},
        {"maxfev": 0, "epsfcn": 1e-14, "factor": 50},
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


def test_a_data_frame_reaches_the_function_as_it_is():
    table = pd.DataFrame({"t": TIMES, "batch": ["a", "b"] * 15}, index=range(70, 100))

    def curve(table, height, rate, extra):
        return decay(table["t"], height, rate, 0.5) + extra * (table.batch == "a")

    expected = optimize.curve_fit(curve, table, SEEN)
    for found, wanted in zip(veilopt.curve_fit(curve, table, SEEN), expected, strict=True):
        assert found == pytest.approx(wanted, rel=1e-3, abs=1e-7)
    table.loc[73, "t"] = np.nan
    expected, _ = optimize.curve_fit(curve, table.dropna(), np.delete(SEEN, 3))
    found, _ = veilopt.curve_fit(curve, table, SEEN, nan_policy="omit")
    assert found == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("shapes", [(-1, (-1, 1)), ((-1, 1), -1), ((-1, 1), (1, -1))])
def test_a_column_is_never_broadcast_against_a_vector(shapes):
    x, y = TIMES.reshape(shapes[0]), (2 * TIMES + 1).reshape(shapes[1])
    assert veilopt.curve_fit(lambda t, a, b: a * t + b, x, y)[0] == pytest.approx([2, 1])


def test_predictions_of_another_shape_are_refused():
    with pytest.raises(ValueError, match=r"f returns the shape \(30, 30\)"):
        veilopt.curve_fit(lambda t, a: a * t + TIMES, TIMES[:, None], SEEN)
    with pytest.raises(ValueError, match="must return a vector"):
        veilopt.least_squares(lambda p: p[0] * TIMES - SEEN[:, None], [1])


def cauchy(z):
    return np.stack([np.log1p(z), 1 / (1 + z), -1 / (1 + z) ** 2])


@pytest.mark.parametrize("bounds", [(-np.inf, np.inf), ([0, 0, 0.55], 9)])
@pytest.mark.parametrize("loss", ["linear", "huber", "soft_l1", "cauchy", "arctan", cauchy])
def test_least_squares_matches_scipys(loss, bounds):
    seen = SEEN + 2 * (np.arange(30) % 11 == 5)
    arguments = {
        "fun": lambda p, t, seen: decay(t, *p) - seen,
        "x0": [2, 1, 0.6],
        "bounds": bounds,
        "loss": loss,
        "f_scale": 0.1,
        "args": (TIMES,),
        "kwargs": {"seen": seen},
    }
    expected = optimize.least_squares(**arguments, ftol=1e-15, xtol=1e-15, gtol=1e-15)
    found = veilopt.least_squares(**arguments)
    assert found.keys() >= expected.keys()
    assert (found.success, found.optimality < 1e-6) == (True, True)
    for name in ["x", "cost", "fun", "jac", "grad", "active_mask"]:
        assert found[name] == pytest.approx(expected[name], rel=1e-4, abs=1e-5), name


@pytest.mark.parametrize("loss", ["linear", "huber", "soft_l1", "cauchy", "arctan"])
def test_residuals_that_vanish(loss):
    found = veilopt.least_squares(
        lambda p: decay(TIMES, *p - 1) - decay(TIMES, 2, 1, 1), [2, 3, 1], loss=loss
    )
    assert (found.success, *found.x) == pytest.approx((True, 3, 2, 2))


@pytest.mark.parametrize("loss", ["huber", "soft_l1"])
def test_a_robust_line_is_proved(loss):
    found = veilopt.least_squares(lambda p: p[0] + p[1] * TIMES - 99 * SEEN, [0, 0], loss=loss)
    assert found.report.claim == "global"
