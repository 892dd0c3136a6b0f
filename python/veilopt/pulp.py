"""veilopt as a solver of PuLP's problems."""

from typing import Any, Unpack

import numpy as np
import pulp
from scipy import sparse

from ._native import Model
from ._quadratic import quadratic_model
from ._report import Report
from ._trip import Options, travel


class Veilopt(pulp.LpSolver):
    """`problem.solve(Veilopt())`. The checked report is then `problem.solverModel`.

    The arguments are those of PuLP's own solvers, and veilopt's options.
    """

    name = "VEILOPT"

    def __init__(
        self,
        mip: bool = True,
        msg: bool = True,
        timeLimit: float | None = None,
        gapRel: float | None = None,
        gapAbs: float | None = None,
        warmStart: bool = False,
        **options: Unpack[Options],
    ) -> None:
        super().__init__(
            mip, msg, None, timeLimit, gapRel=gapRel, gapAbs=gapAbs, warmStart=warmStart
        )
        self._own = options

    def available(self) -> bool:
        return True

    def copy(self) -> "Veilopt":
        return Veilopt(self.mip, self.msg, self.timeLimit, **self.optionsDict, **self._own)

    def actualSolve(self, lp: Any) -> int:
        variables, constraints = lp.variables(), lp.constraints()
        # The search has only a relative gap, and none at all is within any absolute one.
        gap = self.optionsDict.get("gapRel", 0 if "gapAbs" in self.optionsDict else None)
        options: Options = {"time_limit": self.timeLimit, "gap": gap, **self._own}
        report = lp.solverModel = travel(self._model(lp, variables, constraints), options)
        if self.msg:
            print(report)
        has_plan = report.check["feasible"]
        for j, variable in enumerate(variables):
            found = report.variables[j] if has_plan else {}
            variable.varValue, variable.dj = found.get("value"), found.get("reduced_cost")
        for i, constraint in enumerate(constraints):
            constraint.pi = report.constraints[i]["dual"] if has_plan else None
            constraint.slack = 0.0 - constraint.value() if has_plan else None
        lp.assignStatus(*_statuses(report))
        return int(lp.status)

    def _model(self, lp: Any, variables: list[Any], constraints: list[Any]) -> Model:
        place = {id(variable): j for j, variable in enumerate(variables)}
        columns = [place[id(variable)] for row in constraints for variable, _ in row.items()]
        entries = [entry for row in constraints for _, entry in row.items()]
        starts = np.cumsum([0, *(len(row.items()) for row in constraints)])
        is_warm = self.optionsDict.get("warmStart")
        model = quadratic_model(
            None,
            [lp.objective.get(variable, 0) for variable in variables],
            sparse.csr_array((entries, columns, starts), (len(constraints), len(variables)), float),
            ([row.getLb() for row in constraints], [row.getUb() for row in constraints]),
            ([v.lowBound for v in variables], [v.upBound for v in variables]),
            [self.mip and v.cat == pulp.LpInteger for v in variables],
            offset=lp.objective.constant,
            maximise=lp.sense == pulp.LpMaximize,
            start=[(v.varValue or 0) if is_warm else 0 for v in variables],
            variables=[v.name for v in variables],
            constraints=[name for name, _ in lp._constraints.items()],
        )
        sets = [
            (f"set {name}", is_type_2, [(place[id(v)], weight) for v, weight in members.items()])
            for is_type_2, named in [(False, lp.sos1), (True, lp.sos2)]
            for name, members in named.items()
        ]
        return model.with_sets([], sets) if sets and self.mip else model


def _statuses(report: Report) -> tuple[int, int]:
    """As with CBC, only the second tells a plan that was kept at a limit from an optimum."""
    match report.status:
        case "solved":
            return pulp.LpStatusOptimal, pulp.LpSolutionOptimal
        case "infeasible":
            return pulp.LpStatusInfeasible, pulp.LpSolutionInfeasible
        case "unbounded":
            return pulp.LpStatusUnbounded, pulp.LpSolutionUnbounded
        case "limit" if report.check["feasible"]:
            return pulp.LpStatusOptimal, pulp.LpSolutionIntegerFeasible
        case "failed" if report.suspected:
            return pulp.LpStatusUndefined, pulp.LpSolutionNoSolutionFound
    return pulp.LpStatusNotSolved, pulp.LpSolutionNoSolutionFound
