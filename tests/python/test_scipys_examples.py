"""The examples in scipy's own documentation, with each call made to both packages."""

import doctest
import sys
from unittest.mock import MagicMock

import numpy as np
import pytest
import veilopt
from scipy import optimize


def cost(name, result, given):
    if name == "curve_fit":
        f, x, y = given[:3]
        return np.sum((f(x, *result[0]) - y) ** 2) / np.sum(y**2)
    return result.fun if name == "minimize" else result.cost


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("name", "calls"), [("minimize", 4), ("least_squares", 7), ("curve_fit", 5)]
)
def test_each_answer_is_as_good_as_scipys(name, calls, monkeypatch):
    peer, generator, costs = getattr(optimize, name), np.random.default_rng, []

    def both(*given, **keywords):
        found = getattr(veilopt, name)(*given, **keywords)
        assert name == "curve_fit" or found.success
        try:
            expected = cost(name, peer(*given, **keywords), given)
        except RuntimeError:
            expected = 0  # One example shows scipy giving up, on data without noise.
        costs.append((cost(name, found, given), expected))
        return found

    for module in ("matplotlib", "matplotlib.pyplot"):
        monkeypatch.setitem(sys.modules, module, MagicMock())
    monkeypatch.setattr(np.random, "default_rng", lambda seed=None: generator(1))
    monkeypatch.setattr(optimize, name, both)
    exec("".join(e.source for e in doctest.DocTestParser().get_examples(peer.__doc__)), {})
    assert len(costs) == calls
    for found, expected in costs:
        assert found <= expected * (1 + 1e-7) + 1e-15
