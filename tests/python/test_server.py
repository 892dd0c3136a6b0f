"""Calls that name a server, other threads, and Ctrl-C."""

import os
import re
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from urllib.request import urlopen

import cvxpy as cp
import numpy as np
import pytest
import veilopt

SHARES = """var share {1..3} >= 0; minimize risk: sum {i in 1..3} i * share[i]^2;
subject to whole: sum {i in 1..3} share[i] = 1;"""
#: With ten thousand start points, this keeps a solver busy for minutes.
RUGGED = """var x {1..2000} >= -5, <= 5, := -1.2;
minimize height: sum {i in 1..1999} (100 * (x[i+1] - x[i]^2)^2 + (1 - x[i])^2 + sin(9 * x[i]));"""


def keygen(path):
    return subprocess.check_output(["veilopt", "keygen", "-o", path], text=True).strip()


@pytest.fixture
def server(on_path, tmp_path):
    """The address and the public key of a service that takes only encrypted jobs."""
    public = keygen(tmp_path / "key")
    command = [
        "veilopt",
        "serve",
        "--port",
        "0",
        "--identity",
        tmp_path / "key",
        "--require-encryption",
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process.stdout.readline().split()[-1], public
        finally:
            process.terminate()


def metric(address, name):
    text = urlopen(f"{address}/metrics").read().decode()
    return sum(map(float, re.findall(rf"^veilopt_{name}\S* (\S+)", text, re.MULTILINE)))


def until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_every_call_takes_a_server(server):
    address, public = server
    there = {"server": address, "solver_key": public, "allow_leaks": True}
    x = cp.Variable()
    problem = cp.Problem(cp.Minimize((x - 2) ** 2), [x <= 1])
    assert problem.solve(solver=veilopt.cvxpy.Veilopt(), **there) == pytest.approx(1)
    fitted = veilopt.curve_fit(lambda t, a: a * t, [1, 2], [2, 4.1], full_output=True, **there)
    reports = [
        problem.solver_stats.extra_stats,
        fitted[2]["report"],
        veilopt.solve(SHARES, **there),
        veilopt.solve_qp(np.eye(2), [1, 1], **there).report,
        veilopt.minimize(lambda x: np.cosh(x[0] - 1), [0], **there).report,
    ]
    assert {(report.status, report.where) for report in reports} == {("solved", "server")}
    receipts = {(r.sent["server"], r.sent["solver_key"], r.sent["erased"]) for r in reports}
    assert receipts == {(address, public, True)}


def test_a_job_with_a_leak_is_sent_only_after_agreement(server, tmp_path, monkeypatch):
    address, _ = server
    monkeypatch.setenv("VEILOPT_SERVER", address)
    assert veilopt.solve(SHARES).sent is None
    with pytest.raises(veilopt.NotSentError, match=r"(?s)share.*device.*allow_leaks=True.*trust"):
        veilopt.solve(SHARES, server=address)
    assert veilopt.solve(SHARES, server=address, where="auto").where == "device"
    with pytest.raises(veilopt.ServerError, match="key"):
        veilopt.solve_qp(np.eye(1), [1], server=address, solver_key=keygen(tmp_path / "other"))
    assert metric(address, "jobs_accepted") == 0
    veilopt.solve_qp(np.eye(1), [1], server=address)
    assert metric(address, "jobs_accepted") == 1

    with monkeypatch.context() as environment:
        environment.setenv("VEILOPT_ALLOW_LEAKS", "1")
        with pytest.warns(veilopt.LeakWarning, match="share"):
            veilopt.solve(SHARES, server=address)
        with pytest.raises(veilopt.NotSentError):
            veilopt.solve(SHARES, server=address, allow_leaks=False)
    subprocess.run(["veilopt", "trust", address], check=True)
    assert veilopt.solve(SHARES, server=address).sent["leaks"] == veilopt.leaks(SHARES).warnings


def test_other_threads_run_during_a_solve():
    with ThreadPoolExecutor() as pool:
        solving, turns = pool.submit(veilopt.solve, RUGGED, starts=10_000, time_limit=1), 0
        while not solving.done():
            turns += 1
            time.sleep(0.001)
    assert solving.result().seconds["solve"] >= 1
    assert turns > 50


@pytest.mark.parametrize(
    ("is_remote", "number"), [(False, signal.SIGINT), (True, signal.SIGINT), (True, signal.SIGTERM)]
)
def test_a_signal_stops_a_solve_and_erases_its_job(server, is_remote, number):
    address = server[0] if is_remote else None
    call = f"veilopt.solve({RUGGED!r}, starts=10_000, server={address!r}, allow_leaks=True)"
    # A shell starts its background jobs with Ctrl-C ignored, and Python would inherit that.
    listen = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    command = [sys.executable, "-c", f"{listen}; import veilopt; print(flush=True); {call}"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as run:
        try:
            run.stdout.readline()
            if is_remote:
                until(lambda: metric(address, "jobs_unfinished") == 1)
            else:
                time.sleep(2)
            os.kill(run.pid, number)
            _, told = run.communicate(timeout=60)
        finally:
            run.kill()
    assert run.returncode == -number
    if number == signal.SIGINT:
        assert "KeyboardInterrupt" in told
        assert ("nothing of it is left on the server" in told) == is_remote
    assert metric(server[0], "jobs_unfinished") == 0


def test_leaks_takes_whatever_a_solving_call_takes():
    risk, ones = np.diag([1.0, 2.0, 3.0]), np.ones((1, 3))
    share = cp.Variable(3, name="share")
    problem = cp.Problem(cp.Minimize(cp.quad_form(share, risk)), [cp.sum(share) == 1, share >= 0])
    whole = {"type": "eq", "fun": lambda x: x.sum() - 1}
    reports = [
        veilopt.leaks(SHARES, server="http://127.0.0.1:1", time_limit=1),
        veilopt.leaks(problem),
        veilopt.leaks(2 * risk, np.zeros(3), ones, [1], [1], lb=0),
        veilopt.leaks(
            lambda x: x @ risk @ x, np.zeros(3), bounds=[(0, None)] * 3, constraints=whole
        ),
    ]
    assert [[leak["kind"] for leak in report.warnings] for report in reports] == [
        ["budget_row"]
    ] * 4
    assert reports[1].warnings[0]["names"] == "share[*]"
    assert share.value is None

    t = np.linspace(0.1, 2, 9)
    fit = (lambda t, a, b: a * np.exp(b * t), t, np.exp(t) + np.sin(9 * t))
    assert veilopt.leaks(veilopt.curve_fit, *fit).warnings[0]["kind"] == "records"
    with pytest.raises(TypeError, match="name the call"):
        veilopt.leaks(*fit)
