"""Traces a user's functions, and makes sure that each trace gives the function's own values."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._native import Model, ModelError
from .._quadratic import vector, whole, with_zeros
from .._trip import warn
from . import (  # noqa: F401 (they register their rules)
    algebra,
    complex_numbers,
    distributions,
    frames,
    interpolation,
    special,
)
from .advice import explain, refusal
from .diversions import diverted
from .symbols import Array, Symbolic, lift, marked, new_recording

Numbers = NDArray[np.float64]
Function = Callable[[Any], Any]

#: A trace adds in another order than its function. This is beside the largest value that was met.
ROUNDING = 1e-7
#: How far from the start the two are compared, beside each variable's size.
REACHES = (0.01, 0.3, 1.0)


@dataclass
class Constraint:
    name: str
    #: A number or an array, for numbers and for symbols.
    function: Function
    lower: ArrayLike
    upper: ArrayLike


class Traced:
    """The model that minimises a function under constraints."""

    def __init__(
        self,
        objective: Function,
        constraints: Sequence[Constraint],
        names: Sequence[str],
        start: Numbers,
        bounds: tuple[Numbers, Numbers],
        integrality: ArrayLike | None = None,
    ) -> None:
        self._functions = {"the objective": objective} | {c.name: c.function for c in constraints}
        self._names = ["the objective"]
        self._sizes = np.zeros(1)
        #: How often each function has been called with numbers.
        self.calls = 0
        #: The bounds of each constraint's rows.
        self.row_bounds: list[tuple[Numbers, Numbers]] = []
        # A fault that numbers bring out is the user's own, and is raised as it is.
        first = self._values(np.clip(start, *bounds))
        self._recording = new_recording()
        described = zip(names, *bounds, start, whole(integrality, start.size), strict=True)
        self._variables = np.array([self._recording.variable(*v) for v in described], np.uint32)

        with diverted():
            goal = self._trace(objective)
            if goal.size != 1:
                raise ModelError(f"the objective must be one number, not of shape {goal.shape}")
            for constraint in constraints:
                self._constrain(constraint)
        self.model: Model = self._recording.minimise(goal.item().handles)
        self._compare_around(np.clip(start, *bounds), first, bounds)
        #: What is solved. It has a further row for each semi-continuous variable.
        self.whole_model = with_zeros(self.model, integrality, start.size)

    def jacobian(self, values: Symbolic, point: Numbers) -> Any:
        """That of values that the objective worked out while it was traced, as a sparse matrix."""
        from scipy.sparse import csr_array

        rows = self._recording.with_rows(np.ravel(values.handles).astype(np.uint32))
        matrix = csr_array(rows.jacobian(point), shape=(values.size, point.size), dtype=float)
        matrix.sum_duplicates()
        return matrix

    def _trace(self, function: Function) -> Symbolic:
        try:
            return lift(self._recording, function(Array(self._recording, self._variables.copy())))
        except Exception as error:
            raise refusal(explain(error)) from error

    def _constrain(self, constraint: Constraint) -> None:
        name, traced = constraint.name, self._trace(constraint.function)
        if marked(self._recording.truth_values, traced).any():
            raise _truth_error(name)
        bodies = np.ravel(traced.handles).tolist()
        lower = vector(f"the lower bound of {name}", constraint.lower, len(bodies), -np.inf)
        upper = vector(f"the upper bound of {name}", constraint.upper, len(bodies), np.inf)
        self.row_bounds.append((lower, upper))
        for k, body in enumerate(bodies):
            self._names.append(f"{name}[{k}]" if len(bodies) > 1 else name)
            self._recording.constrain(self._names[-1], lower[k], body, upper[k])

    def _values(self, point: Numbers) -> Numbers:
        self.calls += 1
        with np.errstate(all="ignore"):
            values = [_numbers(name, f(point.copy())) for name, f in self._functions.items()]
        return np.concatenate(values)

    def _compare_around(
        self, start: Numbers, first: Numbers, bounds: tuple[Numbers, Numbers]
    ) -> None:
        random, met = np.random.default_rng(0), [(start, first)]
        for reach in REACHES:
            step = reach * np.where(start == 0, 1, abs(start)) * random.uniform(-1, 1, start.size)
            point = np.clip(start + step, *bounds)
            try:
                met.append((point, self._values(point)))
            except Exception:
                continue  # The point is of our choosing, and outside the function's domain.
        if any(len(values) != len(self._names) for _, values in met):
            raise refusal("a constraint gives a different number of values from call to call")
        self._sizes = np.nan_to_num(abs(np.array([v for _, v in met])), posinf=0).max(axis=0)
        for point, values in met:
            self._compare(point, values)
        if np.isnan(first).any() and np.isnan(self.model.values(start)).any():
            name = self._names[np.flatnonzero(np.isnan(first))[0]]
            warn(f"{name} is NaN at the start; if it is not solved, look for NaN in its data")

    def confirm(self, point: Numbers) -> float:
        """The objective function's own value, once every function has agreed with its trace."""
        values = self._values(point)
        self._compare(point, values)
        for k in np.flatnonzero(np.isnan(values)):
            raise refusal(
                f"{self._names[k]} is NaN at x = {_shown(point)}, where its trace is best. Give "
                "bounds that keep x where the function is defined, as inside a table."
            )
        return float(values[0])

    def _compare(self, point: Numbers, values: Numbers) -> None:
        traced = np.array(self.model.values(point))
        with np.errstate(invalid="ignore"):
            gaps = abs(traced - values)
        # An overflow on either side shows nothing. A trace that is undefined is never solved.
        differs = np.isfinite(gaps) & (gaps > ROUNDING * np.maximum(self._sizes, abs(values)))
        for k in np.flatnonzero(differs):
            again = self._values(point)[k]
            found = f"{self._names[k]} is {values[k]:.9g} at x = {_shown(point)}"
            if again != values[k]:
                raise refusal(
                    f"{found}, and {again:.9g} when it is called there again. It must depend on x "
                    "alone: draw random numbers once, outside it."
                )
            raise refusal(
                f"veilopt could not reproduce the function: {found}, and its trace is "
                f"{traced[k]:.9g}. Tracing cannot follow a test of the type of x, or an exception "
                "that is caught. Without those, the fault is veilopt's."
            )


def _shown(point: Numbers) -> str:
    return np.array2string(point, threshold=8)


def _numbers(name: str, value: Any) -> Numbers:
    if value is None:
        raise TypeError(f"{name} returns None")
    array = np.ravel(value)
    if array.dtype == bool:
        raise _truth_error(name)
    return array.astype(float, casting="unsafe" if array.dtype == object else "same_kind")


def _truth_error(name: str) -> TypeError:
    return TypeError(
        f"{name} returns a truth value, where a number is needed. For a <= b, an 'ineq' constraint "
        "returns b - a; for a == b, an 'eq' constraint returns a - b"
    )
