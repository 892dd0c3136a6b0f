"""`solve`, `leaks`, `solve_qp` and the command."""

import pickle
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import veilopt
from scipy import sparse

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

ROOT = Path(__file__).parents[2]
NEAREST = """set S; param target {S}; param most; var x {S} <= most;
minimize miss: sum {i in S} (x[i] - target[i])^2;"""
GRID = """set I; set J; param c {I, J}; var x {I, J};
minimize miss: sum {i in I, j in J} (x[i, j] - c[i, j])^2;"""


@pytest.mark.parametrize(
    "data",
    [
        {"target": pd.Series({"it's": 1.234, "b, c": 7}), "most": 5},
        {"S": ["it's", "b, c"], "target": {"b, c": 7, "it's": 1.234}, "most": np.float64(5)},
        {"S": [2020, 2021], "target": pd.Series([1.234, 7], range(2020, 2022)), "most": 5},
        {"target": pd.Series([1.234, 7], pd.date_range("2024-01-01", periods=2)), "most": 5},
        {"target": np.array([1.234, 7]), "most": 5},
        {"S": range(1, 3), "target": pd.Series([1.234, 7]), "most": 5},
        [pd.DataFrame({"target": [1.234, 7]}, index=["a", "b"]), {"most": 5}],
    ],
)
def test_data_from_dicts_numpy_and_pandas(data):
    report = veilopt.solve(NEAREST, data)
    assert (report.status, report.claim, report.warnings) == ("solved", "global", [])
    assert report.objective == pytest.approx(4)
    assert report.variables.to_frame()["value"].tolist() == pytest.approx([1.234, 5])


@pytest.mark.parametrize(
    "kind", [np.array, pd.DataFrame.stack, lambda frame: frame, pd.DataFrame.to_dict]
)
def test_a_table_keeps_its_rows_and_columns(kind):
    frame = pd.DataFrame([[1.0, 2, 3], [4, 5, 6]], index=["a", "b"], columns=["p", "q", "r"])
    given = kind(frame.T if kind is pd.DataFrame.to_dict else frame)
    values = veilopt.solve(GRID, {"c": given}).variables.column("value")
    assert values == pytest.approx([1, 2, 3, 4, 5, 6])


def test_pairs_and_gaps():
    model = """set E dimen 2; param least {E} default 7; var x {(i, j) in E} >= least[i, j];
    minimize total: sum {(i, j) in E} x[i, j];"""
    data = {"E": [(1, 2), (2, 3)], "least": {(1, 2): 1, (2, 3): np.nan}}
    with pytest.warns(UserWarning, match="default"):
        assert veilopt.solve(model, data).objective == pytest.approx(8)


def test_files_faults_and_how_a_report_shows():
    report = veilopt.solve(ROOT / "examples/portfolio.mod")
    assert "solved" in repr(report)
    assert pickle.loads(pickle.dumps(report)).to_dict() == report.to_dict()
    assert veilopt.leaks(ROOT / "examples/portfolio.mod").warnings
    shown = veilopt.solve(NEAREST, {"target": {"<b>": 1}, "most": 5})._repr_html_()
    assert "&lt;b&gt;" in shown
    with pytest.raises(veilopt.ModelError, match=r"model\.mod:2"):
        veilopt.solve("var x;\nminimize f: y;")
    with pytest.warns(UserWarning, match="colour"):
        veilopt.solve(NEAREST, [pd.DataFrame({"S": ["a"], "target": 1, "colour": 2}), {"most": 5}])


@pytest.mark.parametrize("kind", [np.array, np.asfortranarray, sparse.csc_array, sparse.coo_matrix])
def test_solve_qp(kind):
    P, A = kind([[4, 1], [1 + 1e-15, 2]]), kind([[1, 1], [1, 0]])
    found = veilopt.solve_qp(P, [1, 1], A, [1, None], [1, 0.7], lb=0, ub=[9, 0.7])
    assert (*found.x, found.fun) == pytest.approx((0.3, 0.7, 1.88))
    assert found.multipliers == pytest.approx([2.9, 0])
    with pytest.raises(veilopt.ModelError, match="both triangles"):
        veilopt.solve_qp(kind([[4, 1], [0, 2]]), [1, 1])
    with pytest.raises(veilopt.ModelError, match="l has 3 entries"):
        veilopt.solve_qp(None, [1, 1], A, [1, 2, 3])


def test_the_command():
    def run(*words):
        command = [sys.executable, "-m", "veilopt", *words]
        return subprocess.run(command, capture_output=True, text=True)

    assert '"status":"solved"' in run("solve", ROOT / "examples/portfolio.mod", "--json").stdout
    assert run("solve", "missing.mod").returncode == 2
    assert "Usage: veilopt" in run("--help").stdout


def test_the_manuals_examples(capsys):
    page = (ROOT / "docs/python.md").read_text()
    examples, names = re.findall(r"```python\n(.*?)```\s*```text\n(.*?)```", page, re.DOTALL), {}
    assert len(examples) == page.count("```python")
    for code, shown in examples:
        exec(code, names)
        assert capsys.readouterr().out == shown
