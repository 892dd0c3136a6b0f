"""Times the Python package beside scipy and cvxpy's own solvers: `./dev bench python`."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import cvxpy as cp
import numpy as np
import veilopt
from scipy import optimize
from veilopt.cvxpy import Veilopt

ASSETS, DAYS = 500, 1000
RECORDS, COLUMNS = 10_000, 20
#: A peer is stopped after this many seconds.
PATIENCE = 15

random = np.random.default_rng(0)
market = random.normal(size=(DAYS, 5)) @ random.normal(size=(5, ASSETS))
returns = 0.01 * market + 0.02 * random.normal(size=(DAYS, ASSETS)) + 0.001
mean, risk = 252 * returns.mean(axis=0), 252 * np.cov(returns.T)
table = random.normal(size=(RECORDS, COLUMNS))
labels = np.sign(table @ random.normal(size=COLUMNS) + 2 * random.logistic(size=RECORDS))

PROBLEMS: dict[str, dict[str, Any]] = {
    "Portfolio": {
        "fun": lambda w: 5 * w @ risk @ w - mean @ w,
        "x0": np.full(ASSETS, 1 / ASSETS),
        "bounds": optimize.Bounds(0, 1),
        "constraints": optimize.LinearConstraint(np.ones(ASSETS), 1, 1),
    },
    "Logistic fit": {
        "fun": lambda b: np.logaddexp(0, -labels * (table @ b)).sum(),
        "x0": np.zeros(COLUMNS),
    },
}


def through_veilopt(problem: dict[str, Any]) -> float:
    found = veilopt.minimize(**problem)
    assert found.success, found.message
    return float(found.fun)


def through_scipy(problem: dict[str, Any], method: str) -> float:
    deadline = time.perf_counter() + PATIENCE

    def watch(intermediate_result: Any) -> None:
        if time.perf_counter() > deadline:
            raise StopIteration

    return float(optimize.minimize(**problem, method=method, callback=watch).fun)


def portfolio() -> Any:
    w = cp.Variable(ASSETS)
    cost = cp.Minimize(5 * cp.quad_form(w, cp.psd_wrap(risk)) - mean @ w)
    return cp.Problem(cost, [w >= 0, w <= 1, cp.sum(w) == 1])


def risk_cap(assets: int) -> Any:
    w, part = cp.Variable(assets), risk[:assets, :assets]
    cap = cp.quad_form(w, cp.psd_wrap(part)) <= 2 * part.mean()
    return cp.Problem(cp.Maximize(mean[:assets] @ w), [w >= 0, cp.sum(w) == 1, cap])


def risk_parity(assets: int) -> Any:
    w = cp.Variable(assets)
    variance = cp.quad_form(w, cp.psd_wrap(risk[:assets, :assets]))
    return cp.Problem(cp.Minimize(variance / 2 - cp.sum(cp.log(w)) / assets))


def logistic_fit(records: int) -> Any:
    margins = cp.multiply(labels[:records], table[:records] @ cp.Variable(COLUMNS))
    return cp.Problem(cp.Minimize(cp.sum(cp.logistic(-margins))))


IN_CVXPY: dict[str, Callable[[], Any]] = {
    **{f"Risk cap, {n} assets": partial(risk_cap, n) for n in (20, ASSETS)},
    **{f"Risk parity, {n} assets": partial(risk_parity, n) for n in (20, ASSETS)},
    **{f"Logistic fit, {n} rows": partial(logistic_fit, n) for n in (200, RECORDS)},
}


def through_cvxpy(build: Callable[[], Any], solver: Any) -> float:
    return float(build().solve(solver=solver))


def cpu_milliseconds(build: Callable[[], Any], solver: Any) -> float:
    """The best of three runs of `problem.solve`."""
    times = []
    for problem in (build() for _ in range(3)):
        began = time.process_time()
        problem.solve(solver=solver)
        times.append(time.process_time() - began)
        assert problem.status == "optimal"
    return 1000 * min(times)


def show(problem: str, solver: str, solve: Callable[[], float]) -> None:
    """The best of three runs, or the only one that there is time for."""
    times: list[float] = []
    while len(times) < 3 and sum(times) < PATIENCE / 3:
        began = time.perf_counter()
        objective = solve()
        times.append(time.perf_counter() - began)
    stopped = ", stopped" if min(times) > PATIENCE else ""
    print(f"| {problem} | {solver} | {min(times):.2f}{stopped} | {objective:.8g} |", flush=True)


print("| Problem | Solver | Seconds | Objective |\n|---|---|--:|--:|")
for name, arguments in PROBLEMS.items():
    show(name, "`veilopt.minimize`", partial(through_veilopt, arguments))
    for peer in ("SLSQP", "trust-constr"):
        show(name, f"scipy's {peer}", partial(through_scipy, arguments, peer))
show("Portfolio in cvxpy", "veilopt", partial(through_cvxpy, portfolio, Veilopt()))
show("Portfolio in cvxpy", "The default", partial(through_cvxpy, portfolio, None))

print("\n| Problem in cvxpy | veilopt, ms | Clarabel, ms |\n|---|--:|--:|")
for name, build in IN_CVXPY.items():
    ours, theirs = (cpu_milliseconds(build, s) for s in (Veilopt(threads=1), "CLARABEL"))
    print(f"| {name} | {ours:.1f} | {theirs:.1f} |", flush=True)
