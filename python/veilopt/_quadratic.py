"""Quadratic programs given as matrices."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._native import Model, ModelError
from ._trip import Options, as_result, travel

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

#: A product such as X.T @ W @ X misses symmetry by far less than this share of its largest entry.
ROUNDING = 1e-10


def solve_qp(
    P: Any,
    q: ArrayLike,
    A: Any = None,
    l: ArrayLike | None = None,  # noqa: E741
    u: ArrayLike | None = None,
    lb: ArrayLike | None = None,
    ub: ArrayLike | None = None,
    *,
    integrality: ArrayLike | None = None,
    **options: Unpack[Options],
) -> "OptimizeResult":
    """Minimises `x @ P @ x / 2 + q @ x`, where `l <= A @ x <= u` and `lb <= x <= ub`.

    P and A are dense or sparse, or None. P is symmetric, with both of its triangles.
    """
    model = quadratic_model(P, q, A, (l, u), (lb, ub), integrality)
    model = with_zeros(model, integrality, np.size(q))
    return as_result(travel(model, options), np.size(q))


def quadratic_model(
    P: Any,
    q: ArrayLike,
    A: Any,
    sides: tuple[Any, Any],
    box: tuple[Any, Any],
    integrality: ArrayLike | None,
    *,
    offset: float = 0,
    maximise: bool = False,
    start: ArrayLike = 0,
    variables: Sequence[str] = (),
    constraints: Sequence[str] = (),
) -> Model:
    """`solve_qp`'s model. `sides` bound the rows of A, and the last two arguments are names."""
    costs = np.asarray(q, dtype=float).ravel()
    n = costs.size
    if n == 0:
        raise ModelError("q is empty")
    if A is None and not all(side is None for side in sides):
        raise ModelError("l and u bound the rows of A, which is missing; lb and ub bound x")
    P, A = _matrix("P", P, n), _matrix("A", A, n)
    if P.shape[0] not in (0, n):
        raise ModelError(f"P has the shape {P.shape}, and q has {n} entries")
    m = A.shape[0]
    row_bounds = vector("l", sides[0], m, -np.inf), vector("u", sides[1], m, np.inf)
    lower, upper = vector("lb", box[0], n, -np.inf), vector("ub", box[1], n, np.inf)
    described = lower, upper, vector("start", start, n, 0)
    names = variables or [f"x[{j}]" for j in range(n)], constraints or [f"A[{i}]" for i in range(m)]
    integers = [j for j, is_integer in enumerate(whole(integrality, n)) if is_integer]

    def build(quadratic: Any) -> Model:
        # A symmetric matrix that is stored by columns is also stored by rows.
        rows = _rows(quadratic.T if getattr(quadratic, "format", "") == "csc" else quadratic)
        return Model.quadratic(
            (rows, costs, offset, maximise), _rows(A), row_bounds, described, integers, names
        )

    try:
        return build(P)
    except ModelError as error:
        if "differs from its column" not in str(error):
            raise
        if abs(P - P.T).max() > ROUNDING * abs(P).max():
            remedy = "give both triangles, or (P + P.T) / 2"
            raise ModelError(f"P is not symmetric: {remedy}") from None
        return build((P + P.T) / 2)


def vector(name: str, given: ArrayLike | None, size: int, missing: float) -> NDArray[np.float64]:
    """A bound for each of `size` things, from one for all or one for each. None is no bound."""
    values = np.asarray(given).ravel()
    if values.dtype == object:
        values = np.array([missing if value is None else value for value in values])
    if values.size not in (1, size):
        raise ModelError(f"{name} has {values.size} entries, where {size} are needed")
    return np.array(np.broadcast_to(values, size), dtype=float)


def whole(integrality: ArrayLike | None, size: int) -> list[bool]:
    """Which variables are integer, as `scipy.optimize.milp` has it."""
    kinds = vector("integrality", integrality, size, 0)
    if not np.isin(kinds, (0, 1, 2, 3)).all():
        raise ModelError("integrality is 0, 1 (integer), 2 (semi-continuous) or 3 (semi-integer)")
    return [bool(kind % 2) for kind in kinds]


def with_zeros(model: Model, integrality: ArrayLike | None, size: int) -> Model:
    """The model in which the semi-continuous and semi-integer variables may also be 0."""
    chosen = np.flatnonzero(vector("integrality", integrality, size, 0) >= 2).tolist()
    return model.with_sets(chosen, []) if chosen else model


def _matrix(name: str, given: Any, width: int) -> Any:
    if given is None:
        return np.empty((0, width))
    matrix = given if hasattr(given, "tocsr") else np.atleast_2d(np.asarray(given, dtype=float))
    if matrix.ndim != 2 or matrix.shape[1] != width:
        raise ModelError(f"{name} has the shape {matrix.shape}, and q has {width} entries")
    return matrix


def _rows(matrix: Any) -> Iterator[tuple[Any, Any]]:
    """Views of each row's columns, if it is sparse, and of its values."""
    if isinstance(matrix, np.ndarray):
        return ((None, row) for row in matrix)
    rows = matrix.tocsr()
    columns = np.asarray(rows.indices, dtype=np.int32).view(np.uint32)
    values = np.asarray(rows.data, dtype=float)
    return ((columns[a:b], values[a:b]) for a, b in pairwise(rows.indptr.tolist()))
