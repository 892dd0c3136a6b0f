"""Importing this gives `pyomo.contrib.solver` a solver named `veilopt`."""

from typing import Any

from pyomo.common.config import ConfigValue, NonNegativeFloat
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition
from pyomo.contrib.solver.solvers.ipopt import Ipopt, IpoptConfig

from ._native import VERSION

#: The code in a `.sol` file for a limit with a plan.
LIMIT_WITH_PLAN = 400


class Config(IpoptConfig):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        for name, measure in {
            "rel_gap": "a share of the objective",
            "abs_gap": "an amount",
        }.items():
            text = f"The search ends once no plan can be better by more than this, as {measure}."
            self.declare(name, ConfigValue(domain=NonNegativeFloat, description=text))
        self.get("executable").set_default_value("veilopt")
        self.get("symbolic_solver_labels").set_default_value(True)


class Veilopt(Ipopt):
    """Pyomo's interface to Ipopt, whose protocol and options the `veilopt` command takes."""

    CONFIG = Config()

    def solve(self, model: Any, **options: Any) -> Any:
        # Pyomo's presolve and its scaling both take integer variables for continuous ones.
        writer = {
            **options.pop("writer_config", {}),
            "linear_presolve": False,
            "scale_model": False,
        }
        return super().solve(model, writer_config=self.config.writer_config(writer), **options)

    def _get_version(self, exe: str | None) -> tuple[int, ...] | None:
        return tuple(map(int, VERSION.split("."))) if exe else None

    def _run_ipopt(self, results: Any, config: Any, written: Any, *rest: Any) -> None:
        # The search has only a relative gap, and none at all is within any absolute one.
        gap = 0 if config.rel_gap is None and config.abs_gap is not None else config.rel_gap
        standard = {"gap": gap, "threads": config.threads, "time_limit": config.time_limit}
        # Given a time limit, Pyomo would end the process a second after it, and lose the plan.
        own = config(value={"threads": None, "time_limit": None}, preserve_implicit=True)
        for name, value in standard.items():
            if value is not None:
                own.solver_options[name] = value
        super()._run_ipopt(results, own, written, *rest)

        answer = results.solution_loader._sol_data
        results.objective_bound = answer.obj_suffixes.get("bestbound", {}).get(0)
        results.extra_info.gap = answer.obj_suffixes.get("relmipgap", {}).get(0)
        results.extra_info.conflicts = [
            *(written.constraints[i] for i in answer.con_suffixes.get("iis", ())),
            *(written.variables[j] for j in answer.var_suffixes.get("iis", ())),
        ]
        if answer.solve_code == LIMIT_WITH_PLAN:
            results.solution_status = SolutionStatus.feasible
        match results.termination_condition:
            case TerminationCondition.iterationLimit if "iteration" not in answer.message:
                results.termination_condition = TerminationCondition.maxTimeLimit
            case TerminationCondition.locallyInfeasible if "certified" in answer.problem_suffixes:
                results.termination_condition = TerminationCondition.provenInfeasible
        if not answer.primals:
            results.solution_status = SolutionStatus.noSolution


# Under another name, so that the older interface goes on calling the command directly.
SolverFactory.register("veilopt", legacy_name="veilopt_v2")(Veilopt)
