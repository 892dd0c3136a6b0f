"""pandas' series and frames of variables.

They are pandas' own, with symbols as objects, so pandas aligns, shifts and selects. These rules
take over where it would need plain numbers.
"""

from functools import partial
from typing import Any

import numpy as np

from .diversions import calling_package, diverts
from .rules import correlation, covariance, filled, where
from .symbols import (
    RULES,
    Symbolic,
    UntraceableError,
    as_objects,
    is_labelled,
    lift_all,
    missing,
    recording_of,
)

COMPARISONS: dict[str, Any] = {
    "lt": np.less,
    "le": np.less_equal,
    "gt": np.greater,
    "ge": np.greater_equal,
    "eq": np.equal,
    "ne": np.not_equal,
}
SPREADS = ("var", "std")
REDUCTIONS = ("sum", "prod", "mean", "min", "max", *SPREADS)
ARITHMETIC = ("add", "sub", "mul", "truediv", "pow")


def _both(*names: str) -> list[str]:
    return [f"{kind}.{name}" for kind in ("Series", "DataFrame") for name in names]


def _plain(value: Any) -> Any:
    """Without its labels."""
    if recording_of(value):
        return lift_all(value)[0]
    return np.asarray(value, dtype=float) if is_labelled(value) else value


def _labelled(values: Any, axes: list[Any]) -> Any:
    import pandas

    if not axes:
        return values
    entries = as_objects(values) if isinstance(values, Symbolic) else values
    kind = pandas.Series if len(axes) == 1 else pandas.DataFrame
    return kind(entries, *axes, dtype=entries.dtype)


def _axis(given: Any) -> Any:
    return {"index": 0, "rows": 0, "columns": 1}.get(given, given)


def _elementwise(method: Any, *inputs: Any, **keywords: Any) -> Any:
    """A ufunc's result has its inputs' labels. A condition has none, for the sake of `np.where`."""
    if method.__self__ is np.matmul:
        return _dot(None, *inputs)
    if len(inputs) == 2 and all(map(is_labelled, inputs)):
        inputs = inputs[0].align(inputs[1])
    result, like = method(*map(_plain, inputs), **keywords), next(filter(is_labelled, inputs))
    if np.shape(result) != like.shape or method.__self__ in COMPARISONS.values():
        return result
    return _labelled(result, like.axes)


RULES["labelled"] = _elementwise


@diverts("pandas", *_both("__array_ufunc__"))
def _ufunc(
    original: Any, table: Any, ufunc: Any, method: str, *inputs: Any, **keywords: Any
) -> Any:
    if keywords or method != "__call__":
        return original(table, ufunc, method, *inputs, **keywords)
    return _elementwise(ufunc.__call__, *inputs)


@diverts("pandas", *_both("values", "to_numpy"))
def _values(original: Any, table: Any, *given: Any, **keywords: Any) -> Any:
    if calling_package() == "pandas":
        return original(table, *given, **keywords)
    return _plain(table)


@diverts("pandas", *_both("astype"))
def _astype(original: Any, table: Any, dtype: Any, **keywords: Any) -> Any:
    return table if dtype in (float, "float", "float64") else original(table, dtype, **keywords)


@diverts("pandas", *_both(*ARITHMETIC, *(f"r{name}" for name in ARITHMETIC)))
def _arithmetic(original: Any, table: Any, other: Any, *given: Any, **keywords: Any) -> Any:
    if isinstance(other, Symbolic):
        other = as_objects(other) if other.ndim else np.full(table.shape, as_objects(other))
    return original(table, other, *given, **keywords)


@diverts("pandas", *_both("dot"))
def _dot(_: Any, left: Any, other: Any) -> Any:
    if is_labelled(left) and is_labelled(other):
        other = other.reindex(left.axes[-1])
    product = _plain(left) @ _plain(other)
    axes = [*getattr(left, "axes", [None] * np.ndim(left))[:-1]]
    axes += getattr(other, "axes", [None] * np.ndim(other))[1:]
    # A series times an array is an array.
    return product if all(axis is None for axis in axes) else _labelled(product, axes)


def _reduce(
    name: str,
    _: Any,
    table: Any,
    axis: Any = 0,
    skipna: bool = True,
    *,
    ddof: float = 1,
    min_count: int = 0,
    **numpys: Any,
) -> Any:
    """pandas passes over gaps, and its variance divides by n - 1."""
    values, axis = _plain(table), _axis(axis)
    divisor = {"ddof": ddof} if name in SPREADS else {}
    result = RULES[f"nan{name}" if skipna else name](values, axis, **divisor)
    if min_count:
        result = where(np.sum(~missing(values), axis) < min_count, np.nan, result)
    return _labelled(result, [] if axis is None else table.axes[:axis] + table.axes[axis + 1 :])


def _run(ufunc: Any, _: Any, table: Any, axis: Any = 0, skipna: bool = True, **numpys: Any) -> Any:
    values, axis = _plain(table), _axis(axis) or 0
    gaps = missing(values) & skipna
    neutral = filled(values, axis) if ufunc.identity is None else float(ufunc.identity)
    running = ufunc.accumulate(where(gaps, neutral, values), axis=axis)
    return _labelled(where(gaps, np.nan, running), table.axes)


def _pairwise(rule: Any, _: Any, series: Any, other: Any, **keywords: Any) -> Any:
    if keywords.pop("method", "pearson") != "pearson":
        raise UntraceableError("of the correlations, only Pearson's is supported")
    a, b = lift_all(*series.align(other, join="inner"))
    kept = ~(missing(a) | missing(b))
    return rule(a[kept], b[kept], **keywords)[0, 1]  # type: ignore[index]


def _matrix(rule: Any, _: Any, frame: Any, **keywords: Any) -> Any:
    columns = [column for _, column in frame.items()]

    def entry(a: Any, b: Any) -> Any:
        return _pairwise(rule, None, a, b, **keywords) if recording_of((a, b)) else rule(a, b)[0, 1]

    entries = lift_all(np.array([[entry(a, b) for a in columns] for b in columns]))[0]
    return _labelled(entries, [frame.columns] * 2)


class Window:
    """What `rolling` and `expanding` give."""

    def __init__(self, table: Any, width: Any, least: int | None) -> None:
        if not isinstance(width, int | np.integer):
            raise UntraceableError("a window is traced if it has a fixed number of rows")
        self._table, self._width, self._least = table, width, width if least is None else least

    def __getattr__(self, name: str) -> Any:
        if name not in REDUCTIONS:
            raise UntraceableError(f"of a window, only {', '.join(REDUCTIONS)} are supported")
        return partial(self._reduced, name)

    def _reduced(self, name: str, ddof: float = 1) -> Any:
        rows = np.arange(len(self._table))[:, None] - np.arange(self._width)
        inside = (rows >= 0).reshape(rows.shape + (1,) * (self._table.ndim - 1))
        values = where(inside, _plain(self._table)[rows.clip(min=0)], np.nan)
        result = RULES[f"nan{name}"](values, 1, **({"ddof": ddof} if name in SPREADS else {}))
        is_short = np.sum(~missing(values), 1) < self._least
        return _labelled(where(is_short, np.nan, result), self._table.axes)


@diverts("pandas", *_both("rolling"))
def _rolling(_: Any, table: Any, window: Any, min_periods: int | None = None) -> Window:
    return Window(table, window, min_periods)


@diverts("pandas", *_both("expanding"))
def _expanding(_: Any, table: Any, min_periods: int = 1) -> Window:
    return Window(table, len(table), min_periods)


@diverts("pandas", *_both("clip"))
def _clip(_: Any, table: Any, lower: Any = None, upper: Any = None, **numpys: Any) -> Any:
    table = table if lower is None else np.maximum(table, lower)
    return table if upper is None else np.minimum(table, upper)


@diverts("pandas", *_both("where"))
def _where(original: Any, table: Any, cond: Any, other: Any = np.nan, **keywords: Any) -> Any:
    if not (recording_of(cond) or isinstance(other, Symbolic)):
        return original(table, cond, other, **keywords)
    if recording_of(cond) and other is np.nan:
        raise UntraceableError("it leaves out entries by a variable. Give `where` a second value")
    other = other.reindex_like(table) if is_labelled(other) else other
    return _labelled(where(cond, _plain(table), _plain(other)), table.axes)


@diverts("pandas", *_both("__getitem__"))
def _select(original: Any, table: Any, key: Any) -> Any:
    if isinstance(key, Symbolic):
        raise UntraceableError("it selects entries by a variable. Write np.where(condition, a, b)")
    return original(table, key)


for _name in REDUCTIONS:
    diverts("pandas", *_both(_name))(partial(_reduce, _name))

for _name, _ufunc_of in {
    "cumsum": np.add,
    "cumprod": np.multiply,
    "cummax": np.maximum,
    "cummin": np.minimum,
}.items():
    diverts("pandas", *_both(_name))(partial(_run, _ufunc_of))

for _name, _comparison in COMPARISONS.items():
    diverts("pandas", *_both(f"__{_name}__", _name))(
        lambda _, table, other, method=_comparison.__call__: _elementwise(method, table, other)
    )

diverts("pandas", "DataFrame.cov")(partial(_matrix, covariance))
diverts("pandas", "DataFrame.corr")(partial(_matrix, correlation))
diverts("pandas", "Series.cov")(partial(_pairwise, covariance))
diverts("pandas", "Series.corr")(partial(_pairwise, correlation))
diverts("pandas", *_both("round"))(
    lambda _, table, decimals=0, **numpys: _labelled(np.round(_plain(table), decimals), table.axes)
)
