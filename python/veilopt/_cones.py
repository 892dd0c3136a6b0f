"""Cone programs: the least `x @ P @ x / 2 + c @ x` with `b - A @ x` in a product of cones."""

import math
from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import lsqr

from ._native import ConeProgram
from ._quadratic import quadratic_model
from ._report import Report
from ._trip import Options, travel

Numbers = NDArray[np.float64]

#: The cones must be widened by more than this share of the data for a program to be infeasible.
LEAST_WIDENING = 1e-7
#: A widened program has the same optimum if its objective differs by no more than this share.
SAME_OBJECTIVE = 1e-6
#: A second attempt that is needed gets this long, even at the time limit.
LEAST_SECONDS = 0.1


@dataclass
class Blunting:
    """Makes the tips of the cones smooth, by widening them a little."""

    #: That of the variables.
    size: float
    #: Whether power cones are widened too, which can move the optimum far more.
    has_means: bool = False


@dataclass
class Answer:
    report: Report
    x: Numbers | None = None
    #: For each entry of `b - A @ x`, in the dual cones.
    duals: Numbers | None = None


@dataclass
class Cones:
    P: Any
    c: Numbers
    A: Any
    b: Numbers
    #: cvxpy's `ConeDims`.
    sizes: Any
    lower: Numbers
    upper: Numbers
    integers: list[int]
    names: list[str]

    def solve(self, options: Options) -> Answer:
        if self.sizes.zero + self.sizes.nonneg == self.b.size:
            return self._solve_quadratic(options)
        # A search meets the tips of the cones at many nodes, and needs them to be smooth.
        first = self._solve_conic(options, Blunting(1.0) if self.integers else None)
        report, limit = first.report, options.get("time_limit")
        left = None if limit is None else limit - report.seconds["solve"]
        # The client takes 0 log 0 to be undefined, and the cone does not.
        is_misread = report.status == "infeasible" and self.sizes.exp and not self.integers
        is_settled = report.claim in ("global", "feasible") or report.certified
        if not is_misread and (is_settled or report.status == "limit" or (left or 1) <= 0):
            return first
        size = 1.0 if first.x is None else max(abs(first.x).max(), 1.0)
        blunting = Blunting(10 * size if self.integers else size, report.status == "solved")
        left = None if left is None else max(left, LEAST_SECONDS)
        second = self._solve_conic({**options, "time_limit": left}, blunting)
        if report.status != "solved":
            return second if second.report.status == "solved" or is_misread else first
        objectives = (report.objective or 0, second.report.objective or 0)
        is_same = math.isclose(*objectives, rel_tol=SAME_OBJECTIVE, abs_tol=SAME_OBJECTIVE * size)
        return second if is_same and second.report.claim == "global" else first

    def _solve_conic(self, options: Options, blunting: Blunting | None) -> Answer:
        P = sparse.csr_array((0, 0)) if self.P is None else self.P
        objective, slots = (_csr(P), self.c.tolist()), (_csr(self.A), self.b.tolist())
        box = self.lower.tolist(), self.upper.tolist()
        program = ConeProgram(
            objective, slots, self.sizes, box, (self.integers, self.names), blunting
        )
        report = travel(program.model, options)
        if not report.variables:
            return Answer(report)
        values, costs = (report.variables.column(field) for field in ("value", "reduced_cost"))
        prices = report.constraints.column("dual")
        found = program.recover(values.tolist(), costs.tolist(), prices.tolist())
        x = np.array(found[0][: self.c.size])
        if report.status != "solved" or self.integers:
            return Answer(report, x)
        return Answer(report, x, self._corrected(x, np.array(found[1]), sorted({*found[2]})))

    def farkas(self, options: Options) -> Numbers | None:
        """Duals that prove the program infeasible: those of the least widening of the cones."""
        zero, size = self.sizes.zero, self.c.size
        # An equation becomes two inequalities.
        A, b = sparse.vstack([-self.A[:zero], self.A]), np.concatenate([-self.b[:zero], self.b])
        sizes = SimpleNamespace(**vars(self.sizes))
        sizes.zero, sizes.nonneg = 0, 2 * zero + sizes.nonneg
        inward = [np.ones(sizes.nonneg), *(np.eye(1, n)[0] for n in sizes.soc)]
        inward += [np.tile([-1, 1, 1], sizes.exp), np.tile([1, 1, 0], len(sizes.p3d))]
        widened = replace(
            self,
            P=None,
            c=np.eye(1, size + 1, size)[0],
            A=sparse.hstack([A, -np.concatenate(inward)[:, None]], format="csr"),
            b=b,
            sizes=sizes,
            lower=np.append(self.lower, 0),
            upper=np.append(self.upper, np.inf),
            integers=[],
            names=[*self.names, "widening"],
        ).solve(options)
        floor = widened.report.bound if widened.report.claim == "global" else None
        if (
            floor is None
            or widened.duals is None
            or floor <= LEAST_WIDENING * abs(b) @ abs(widened.duals)
        ):
            return None
        duals = widened.duals[zero:].copy()
        duals[:zero] -= widened.duals[:zero]
        return duals

    def _solve_quadratic(self, options: Options) -> Answer:
        least = np.where(np.arange(self.b.size) < self.sizes.zero, self.b, -np.inf)
        box, whole = (self.lower, self.upper), np.isin(np.arange(self.c.size), self.integers)
        model = quadratic_model(
            self.P, self.c, self.A, (least, self.b), box, whole, variables=self.names
        )
        report = travel(model, options)
        if not report.variables:
            return Answer(report)
        has_duals = report.status == "solved" and not self.integers
        duals = -report.constraints.column("dual") if has_duals else None
        return Answer(report, report.variables.column("value"), duals)

    def _corrected(self, x: Numbers, duals: Numbers, guessed: list[int]) -> Numbers:
        """Changes the duals that are guesses, by as little as makes the Lagrangian stationary."""
        if guessed:
            slopes = self.c + self.A.T @ duals + (0 if self.P is None else self.P @ x)
            is_free = (self.lower < x) & (x < self.upper)
            matrix = self.A[guessed][:, is_free].T
            duals[guessed] -= lsqr(matrix, slopes[is_free], atol=1e-14, btol=1e-14)[0]
        return duals


def _csr(matrix: Any) -> tuple[Any, Any, Numbers]:
    rows = matrix.tocsr()
    rows.sum_duplicates()
    return rows.indptr.astype(np.uint32), rows.indices.astype(np.uint32), rows.data.astype(float)
