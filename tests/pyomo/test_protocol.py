"""veilopt as a solver of the AMPL protocol, called by real Pyomo."""

import os
import re
import subprocess
from pathlib import Path

import pyomo.environ as pyo
import pytest
from pyomo.common.errors import ApplicationError
from pyomo.opt import TerminationCondition


def solve(model, **options):
    """The termination condition. The solution is loaded if there is one."""
    results = pyo.SolverFactory("veilopt").solve(model, options=options, load_solutions=False)
    if pyo.check_optimal_termination(results):
        model.solutions.load_from(results)
    return results.solver.termination_condition


def priced(sign=1):
    """The optimum is (2, 1, 3). A sign of -1 maximises the negated objective."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var()
    model.y = pyo.Var(bounds=(1, 5))
    model.z = pyo.Var(bounds=(0, 3))
    sense = pyo.minimize if sign > 0 else pyo.maximize
    model.cost = pyo.Objective(expr=sign * (model.x**2 + 3 * model.y - 5 * model.z), sense=sense)
    model.least = pyo.Constraint(expr=model.x >= 2)
    for name in ["dual", "rc", "ipopt_zL_out", "ipopt_zU_out"]:
        model.add_component(name, pyo.Suffix(direction=pyo.Suffix.IMPORT))
    return model


@pytest.mark.parametrize("mask", ["standard", "paper", "none"])
@pytest.mark.parametrize("sign", [1, -1])
def test_values_duals_and_reduced_costs(sign, mask):
    model = priced(sign)
    assert solve(model, mask=mask, tol=1e-8) == TerminationCondition.optimal
    assert [model.x(), model.y(), model.z()] == pytest.approx([2, 1, 3])
    assert model.dual[model.least] == pytest.approx(4 * sign)
    assert [model.rc[model.y], model.rc[model.z]] == pytest.approx([3 * sign, -5 * sign])
    assert [model.ipopt_zL_out[model.y], model.ipopt_zL_out[model.z]] == pytest.approx(
        [3 * sign, 0]
    )
    assert [model.ipopt_zU_out[model.y], model.ipopt_zU_out[model.z]] == pytest.approx(
        [0, -5 * sign]
    )


def test_named_expressions_and_nonlinear_rows():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(4), bounds=(0.01, 1), initialize=0.1)
    model.entropy = pyo.Expression(expr=-sum(x * pyo.log(x) for x in model.x.values()))
    model.best = pyo.Objective(expr=model.entropy, sense=pyo.maximize)
    model.some = pyo.Constraint(expr=model.entropy >= 0.5)
    model.whole = pyo.Constraint(expr=sum(model.x.values()) == 1)
    assert solve(model) == TerminationCondition.optimal
    assert [x() for x in model.x.values()] == pytest.approx([0.25] * 4)


def test_a_conflict_is_told_in_the_models_own_names():
    model = priced()
    model.most = pyo.Constraint(expr=model.x + model.y <= 2)
    solver = pyo.SolverFactory("veilopt")
    results = solver.solve(model, symbolic_solver_labels=True, load_solutions=False)
    assert "least" in results.solver.message
    assert "most" in results.solver.message


def test_infeasible():
    model = priced()
    model.disc = pyo.Constraint(expr=model.x**2 + model.y**2 <= 1)
    assert solve(model) == TerminationCondition.infeasible


def test_unbounded():
    model = priced()
    model.z.setub(None)
    assert solve(model) == TerminationCondition.unbounded


def test_a_time_limit():
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(200), initialize=-1.2)
    valley = sum(100 * (x[i + 1] - x[i] ** 2) ** 2 + (1 - x[i]) ** 2 for i in range(199))
    model.valley = pyo.Objective(expr=valley)
    assert solve(model, time_limit=1e-6) == TerminationCondition.maxIterations


@pytest.mark.parametrize(
    ("options", "words"),
    [({"max_itr": 5}, "time_limit"), ({"tol": 2}, "tolerance"), ({"mask": "x"}, "standard")],
)
def test_a_bad_option_is_an_error(options, words, caplog):
    with pytest.raises(ApplicationError):
        solve(priced(), **options)
    assert words in caplog.text


def test_an_integer_variable_comes_back_whole():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 9))
    model.n = pyo.Var(domain=pyo.Integers)
    model.f = pyo.Objective(expr=(model.n - 2.6) ** 2 + (model.x - model.n) ** 2)
    solve(model)
    assert model.n.value == 3
    assert model.x.value == pytest.approx(3)


def test_the_server_in_the_environment_does_the_solving(service, caplog):
    model = priced()
    assert solve(model) == TerminationCondition.optimal
    assert model.dual[model.least] == pytest.approx(4)
    service.kill()
    service.wait()
    with pytest.raises(ApplicationError):
        solve(model, retry_for=0)
    assert "cannot be reached" in caplog.text


def test_a_leak_stops_pyomo_and_its_message_says_what_was_sent(service, caplog):
    address, model = os.environ["VEILOPT_SERVER"], priced()
    subprocess.run(["veilopt", "trust", "--forget", address], check=True)
    with pytest.raises(ApplicationError):
        solve(model, mask="paper")
    assert "was not sent" in caplog.text
    assert "allow_leaks=1" in caplog.text
    options = {"mask": "paper", "allow_leaks": True}
    message = pyo.SolverFactory("veilopt").solve(model, options=options).solver.message
    assert all(words in message for words in ("127.0.0.1", "veilopt1", "work out", "erased"))


def test_options_as_ampl_and_jump_write_them(tmp_path):
    priced().write(str(tmp_path / "a.b.nl"))
    environment = {**os.environ, "veilopt_options": 'tol 2 wantsol=1 mask="paper"'}
    command = ["veilopt", tmp_path / "a.b", "-AMPL", 'mask="none"', "verbose=1"]
    assert subprocess.run(command, env=environment).returncode == 2
    assert subprocess.run([*command, "tol=1e-7"], env=environment).returncode == 0
    assert "\nobjno 0 0\nsuffix" in (tmp_path / "a.b.sol").read_text()


def test_the_manuals_example(capsys):
    page = (Path(__file__).parents[2] / "docs/pyomo.md").read_text()
    code, shown = re.search(r"```python\n(.*?)```\s*```text\n(.*?)```", page, re.DOTALL).groups()
    exec(code, {})
    assert capsys.readouterr().out == shown
