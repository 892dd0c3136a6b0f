"""veilopt as a solver of cvxpy's problems, with every cone but the semidefinite one."""

from typing import Any, Unpack

import numpy as np
from cvxpy import settings
from cvxpy.constraints import PSD, SOC, ExpCone, NonNeg, PowCone3D, Zero
from cvxpy.error import SolverError
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers import utilities
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver

from ._cones import Answer, Cones
from ._quadratic import vector
from ._trip import Options


class Veilopt(ConicSolver):
    """`problem.solve(solver=Veilopt())`. Options may be given here or to `solve`."""

    BOUNDED_VARIABLES = True
    MIP_CAPABLE = True
    SUPPORTED_CONSTRAINTS = (Zero, NonNeg, SOC, ExpCone, PowCone3D)
    EXP_CONE_ORDER = (0, 1, 2)

    def __init__(self, **options: Unpack[Options]) -> None:
        super().__init__()
        self._options = options

    def name(self) -> str:
        return "VEILOPT"

    def import_solver(self) -> None:
        """This module is a part of it."""

    def cite(self, data: Any) -> str:
        return ""

    def supports_quad_obj(self) -> bool:
        return True

    def can_solve(self, problem_form: Any) -> bool:
        cones = problem_form.cones(quad_obj=problem_form.has_quadratic_objective())
        if PSD in cones:
            raise SolverError(
                "veilopt does not solve semidefinite programs. This one has a PSD constraint or "
                "variable, or a function that needs one, such as lambda_max, log_det or normNuc"
            )
        # Otherwise cvxpy also bounds each function's own variable, which then cannot be taken out.
        self.BOUNDED_VARIABLES = cones <= {Zero, NonNeg}
        return super().can_solve(problem_form)

    def apply(self, problem: Any) -> Any:
        """The data also has the counts that cvxpy gives a solver of quadratic programs."""
        data, inverse_data = super().apply(problem)
        sizes = data[self.DIMS]
        data.update(n_var=data[settings.C].size, n_eq=sizes.zero, n_ineq=sizes.nonneg)
        return data, inverse_data

    def solve_via_data(
        self, data: Any, warm_start: bool, verbose: bool, solver_opts: Any, solver_cache: Any = None
    ) -> Any:
        # The problem is convex, so the nearest optimum is the best.
        options: Any = {"search": "local", **self._options, **solver_opts}
        options.pop("use_quad_obj", None)
        program = _program(data)
        answer = program.solve(options)
        if verbose:
            print(answer.report)
        status = _status(answer)
        # A second job is not sent to a server for the sake of the duals.
        is_in_doubt = status in (
            settings.INFEASIBLE,
            settings.INFEASIBLE_INACCURATE,
            settings.SOLVER_ERROR,
        )
        is_in_doubt &= answer.report.status != "limit"
        if is_in_doubt and options.get("server") is None:
            answer.duals = program.farkas(options)
            status = status if answer.duals is None else settings.INFEASIBLE
        return status, answer

    def invert(self, solution: Any, inverse_data: Any) -> Any:
        status, answer = solution
        stats = {
            settings.SOLVE_TIME: answer.report.seconds["solve"],
            settings.NUM_ITERS: answer.report.iterations,
            settings.EXTRA_STATS: answer.report,
        }
        duals = None
        if answer.duals is not None:
            rows = inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]
            duals = utilities.get_dual_values(answer.duals, utilities.extract_dual_value, rows)
        if status not in settings.SOLUTION_PRESENT:
            return failure_solution(status, stats, duals)
        value = answer.report.objective + inverse_data[settings.OFFSET]
        return Solution(status, value, {inverse_data[self.VAR_ID]: answer.x}, duals, stats)


def _program(data: Any) -> Cones:
    stuffed, size = data[settings.PARAM_PROB], data["n_var"]
    binaries, others = (
        [int(j) for (j,) in of] for of in (stuffed.x.boolean_idx, stuffed.x.integer_idx)
    )
    lower = vector("bounds", data[settings.LOWER_BOUNDS], size, -np.inf)
    upper = vector("bounds", data[settings.UPPER_BOUNDS], size, np.inf)
    lower[binaries], upper[binaries] = lower[binaries].clip(min=0), upper[binaries].clip(max=1)
    names = []
    for variable in sorted(stuffed.variables, key=lambda v: stuffed.var_id_to_col[v.id]):
        stem, places = variable.name(), np.ndindex(variable.shape[::-1])
        if variable.ndim == 1:
            names += [f"{stem}[{j}]" for j in range(variable.size)]
        else:
            names += [f"{stem}{list(place[::-1]) or ''}" for place in places]
    P, c, A, b = data.get(settings.P), data[settings.C], data[settings.A], data[settings.B]
    integers = sorted({*binaries, *others})
    return Cones(P, c, A.tocsr(), b, data[ConicSolver.DIMS], lower, upper, integers, names)


def _status(answer: Answer) -> str:
    """An end that this process could not prove is `inaccurate`."""
    match answer.report.status, answer.report.suspected:
        case "solved", _:
            return settings.OPTIMAL
        case "infeasible", _:
            return settings.INFEASIBLE
        case "unbounded", _:
            return settings.UNBOUNDED
        case _, "infeasible":
            return settings.INFEASIBLE_INACCURATE
        case _, "unbounded":
            return settings.UNBOUNDED_INACCURATE
        case "limit", _ if answer.report.check["feasible"]:
            return settings.USER_LIMIT
    return settings.SOLVER_ERROR
