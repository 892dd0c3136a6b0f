"""Solve a linear program with HiGHS, or a quadratic one with PIQP, at their default settings.

`veilopt bench corpus --python PATH` runs this script on a file of JSON. The result has the fields
of veilopt's own report. Its time is that of the solver's setup and solve alone.
"""

import json
import sys
import time
from pathlib import Path
from typing import Any

import highspy
import numpy as np
import piqp
from numpy.typing import NDArray
from scipy import sparse

Doubles = NDArray[np.float64]
Result = tuple[str, Doubles, int, float]


def matrix(triplets: list[list[float]], rows: int, columns: int) -> Any:
    """Return the entries in compressed columns."""
    i, j, values = np.array(triplets, dtype=float).reshape(-1, 3).T
    return sparse.csc_matrix((values, (i.astype(int), j.astype(int))), shape=(rows, columns))


def sides(pairs: list[list[float | None]]) -> tuple[Doubles, Doubles]:
    """Return the lower and the upper bounds, where `None` stands for infinity."""
    lower, upper = np.array(pairs, dtype=float).reshape(-1, 2).T
    return np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper)


class Program:
    """min x'Qx/2 + c'x, with Ax within limits and x within bounds."""

    def __init__(self, data: dict[str, Any]) -> None:
        n = len(data["costs"])
        self.costs = data["sign"] * np.array(data["costs"])
        self.quadratic = data["sign"] * matrix(data["quadratic"], n, n)
        self.rows = matrix(data["matrix"], len(data["limits"]), n)
        self.integers = set(data["integers"])
        self.bounds, self.limits = sides(data["bounds"]), sides(data["limits"])

    def by_highs(self) -> Result:
        """Return the status, the point, the iterations and the seconds."""
        model, solver = highspy.HighsLp(), highspy.Highs()
        model.num_row_, model.num_col_ = self.rows.shape
        model.col_cost_ = self.costs
        model.col_lower_, model.col_upper_ = self.bounds
        model.row_lower_, model.row_upper_ = self.limits
        model.a_matrix_.start_, model.a_matrix_.index_ = self.rows.indptr, self.rows.indices
        model.a_matrix_.value_ = self.rows.data
        if self.integers:
            kinds = highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger
            model.integrality_ = [kinds[j in self.integers] for j in range(len(self.costs))]
        solver.setOptionValue("output_flag", False)
        solver.passModel(model)
        began = time.perf_counter()
        solver.run()
        seconds = time.perf_counter() - began
        status = solver.modelStatusToString(solver.getModelStatus()).lower()
        point = np.array(solver.getSolution().col_value)
        iterations = solver.getInfo().simplex_iteration_count
        return status.replace("optimal", "solved"), point, iterations, seconds

    def by_piqp(self) -> Result:
        """Return the status, the point, the iterations and the seconds."""
        lower, upper = self.limits
        equal = lower == upper
        equalities = self.rows[equal], lower[equal]
        inequalities = self.rows[~equal], lower[~equal], upper[~equal]
        solver = piqp.SparseSolver()
        began = time.perf_counter()
        solver.setup(self.quadratic, self.costs, *equalities, *inequalities, *self.bounds)
        status = "solved" if solver.solve() == piqp.PIQP_SOLVED else "failed"
        seconds = time.perf_counter() - began
        return status, solver.result.x, solver.result.info.iter, seconds


def main() -> None:
    """Solve the file that the argument names, and print the result."""
    data = json.loads(Path(sys.argv[1]).read_text())
    program = Program(data)
    status, x, iterations, seconds = program.by_piqp() if data["quadratic"] else program.by_highs()
    result: dict[str, Any] = {"status": status, "message": "", "iterations": iterations}
    if status == "solved":
        value = x @ (program.costs + 0.5 * (program.quadratic @ x))
        result["objective"] = data["sign"] * value + data["constant"]
    print(json.dumps(result | {"seconds": {"solve": seconds}}))


if __name__ == "__main__":
    main()
