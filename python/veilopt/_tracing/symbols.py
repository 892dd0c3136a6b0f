"""What a traced function computes with in place of numbers.

A symbol is a handle to an expression of the trace. An array of symbols holds an array of handles,
so numpy itself does the indexing, the broadcasting and the reshaping.
"""

import math
import sys
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import NDArray

from .._native import Trace

#: Rules for numpy's functions and ufuncs, by name. `rules.py` fills them in.
RULES: dict[str, Callable[..., Any]] = {}

#: Those of numpy's functions that an array also has as methods.
METHODS = {"all", "any", "clip", "copy", "cumprod", "cumsum", "diagonal", "dot", "max", "mean"}
METHODS |= {"min", "prod", "ravel", "repeat", "round", "squeeze", "std", "sum", "swapaxes", "take"}
METHODS |= {"trace", "var"}


class UntraceableError(TypeError):
    """Its text says what to write instead."""


class Symbolic(NDArrayOperatorsMixin):
    __pandas_priority__ = 5000
    dtype = np.dtype(float)

    def __init__(self, recording: Trace, handles: Any) -> None:
        self.recording, self.handles = recording, handles

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(np.shape(self.handles))

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return int(np.size(self.handles))

    @property
    def T(self) -> "Symbolic":
        return self.transpose()

    @property
    def real(self) -> "Symbolic":
        return self

    def transpose(self, *axes: Any) -> "Symbolic":
        return wrap(self.recording, np.asarray(self.handles).transpose(*axes))

    def reshape(self, *shape: Any, **order: Any) -> "Symbolic":
        return wrap(self.recording, np.asarray(self.handles).reshape(*shape, **order))

    def flatten(self, *order: Any) -> "Symbolic":
        return wrap(self.recording, np.asarray(self.handles).flatten(*order))

    def item(self) -> "Symbolic":
        return self.reshape(())

    def astype(self, kind: Any, **_: Any) -> "Symbolic":
        if np.dtype(kind).kind != "f":
            if marked(self.recording.truth_values, self).all():
                return self
            raise UntraceableError("a variable stays a real number; np.round or np.trunc rounds it")
        return self.reshape(self.shape)

    def tolist(self) -> Any:
        return as_objects(self).tolist()

    def __getattr__(self, name: str) -> Any:
        # A ufunc on an array of objects looks for a method of its own name.
        if name in METHODS or isinstance(getattr(np, name, None), np.ufunc):
            return partial(getattr(np, name), self)
        raise AttributeError(f"an array of variables has no attribute {name!r}")

    def __bool__(self) -> bool:
        raise UntraceableError(
            "it branches on a variable. Write np.where(condition, a, b), np.maximum, np.minimum or "
            "np.abs, and join variables with np.hstack or np.stack rather than np.array"
        )

    def __float__(self) -> float:
        raise UntraceableError(
            "it needs a variable as a plain number. Leave out float(), write np.exp for math.exp "
            "and so on, and make an array that is to hold variables with np.zeros_like(x, shape=n)"
        )

    def __int__(self) -> int:
        raise UntraceableError(
            "it needs a variable as a whole number. Write np.round or np.trunc for int, and "
            "np.interp to look a value up in a table"
        )

    def __round__(self, decimals: int = 0) -> Any:
        return RULES["round"](self, decimals)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **keywords: Any) -> Any:
        (target,) = keywords.pop("out", (None,))
        name = ufunc.__name__ if method == "__call__" else f"{ufunc.__name__}.{method}"
        if any(map(is_complex, inputs)):
            return RULES["complex"](name, *inputs)
        if any(map(is_labelled, inputs)):
            return RULES["labelled"](getattr(ufunc, method), *inputs, **keywords)
        if name in RULES:
            result = RULES[name](*inputs, **keywords)
        elif keywords or method != "__call__":
            raise UntraceableError(f"this use of np.{name} is not supported")
        else:
            result = apply(name, *inputs)
        if target is None or isinstance(target, Symbol):
            return result
        if isinstance(target, np.ndarray) and target.dtype != object:
            raise UntraceableError("it adds variables into numbers. Write a = a + b for a += b")
        target[...] = result
        return target

    def __array_function__(self, function: Any, _: Any, given: Any, keywords: Any) -> Any:
        if function.__name__ in RULES:
            return RULES[function.__name__](*given, **keywords)
        # numpy's own code, a symbol at a time.
        keywords = {name: loosened(value) for name, value in keywords.items()}
        result = function(*loosened(given), **keywords)
        is_symbolic = isinstance(result, np.ndarray) and result.dtype == object
        return lift(self.recording, result) if is_symbolic else result


def _quick(name: str, is_reflected: bool = False) -> Callable[["Symbol", Any], Any]:
    """Loops and pandas work a symbol at a time, and numpy's dispatch takes ten times as long."""

    def operate(self: "Symbol", other: Any) -> Any:
        if isinstance(other, float | int):
            if math.isnan(other):
                return math.nan
            handle = self.recording.constant(other)
        elif isinstance(other, Symbol) and other.recording is self.recording:
            handle = other.handles
        elif other is None:
            return NotImplemented
        else:
            return getattr(np, name)(*((other, self) if is_reflected else (self, other)))
        pair = (handle, self.handles) if is_reflected else (self.handles, handle)
        return Symbol(self.recording, self.recording.apply(name, pair))

    return operate


class Symbol(Symbolic):
    """One value. It is no sequence, so that numpy can keep it in an array of objects."""

    __add__, __radd__ = _quick("add"), _quick("add", True)
    __sub__, __rsub__ = _quick("subtract"), _quick("subtract", True)
    __mul__, __rmul__ = _quick("multiply"), _quick("multiply", True)
    __truediv__, __rtruediv__ = _quick("divide"), _quick("divide", True)
    __pow__ = _quick("power")
    __iadd__, __isub__, __imul__, __itruediv__ = __add__, __sub__, __mul__, __truediv__


class Array(Symbolic):
    def __len__(self) -> int:
        return len(self.handles)

    def __iter__(self) -> Iterator[Symbolic]:
        return (wrap(self.recording, part) for part in self.handles)

    def __getitem__(self, place: Any) -> Symbolic:
        return wrap(self.recording, self.handles[_fixed(place)])

    def __setitem__(self, place: Any, value: Any) -> None:
        self.handles[_fixed(place)] = lift(self.recording, value).handles

    def __array__(self, dtype: Any = None, copy: Any = None) -> NDArray[Any]:
        if dtype is not None and np.dtype(dtype) != object:
            raise UntraceableError("it turns the variables into plain numbers. Leave out the dtype")
        # scipy leaves `sparse @ x` to x only if x does not convert to an array.
        if sys._getframe(1).f_globals.get("__name__", "").startswith("scipy.sparse"):
            return np.array(None)
        return as_objects(self)


def _fixed(place: Any) -> Any:
    if any(isinstance(part, Symbolic) for part in (place if isinstance(place, tuple) else [place])):
        raise UntraceableError("it selects entries by a variable. Write np.where(condition, a, b)")
    return place


def loosened(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return type(value)(map(loosened, value))
    return as_objects(value) if isinstance(value, Symbolic) else value


def as_objects(value: Symbolic) -> NDArray[Any]:
    symbols = (Symbol(value.recording, handle) for handle in np.ravel(value.handles).tolist())
    objects = np.fromiter(symbols, object, value.size).reshape(value.shape)
    objects[missing(value)] = np.nan
    return objects


def marked(marks: Callable[[Any], bytes], value: Symbolic) -> NDArray[np.bool_]:
    handles = np.ravel(value.handles).astype(np.uint32)
    return np.frombuffer(marks(handles), bool).reshape(value.shape)


def missing(value: Symbolic) -> NDArray[np.bool_]:
    """Which entries come from NaN in the data."""
    return marked(value.recording.missing, value)


def is_complex(value: Any) -> bool:
    return isinstance(value, complex) or getattr(getattr(value, "dtype", 0), "kind", "") == "c"


def is_labelled(value: Any) -> bool:
    """Whether it is a series or a data frame."""
    return hasattr(type(value), "iloc")


def wrap(recording: Trace, handles: Any) -> Symbolic:
    return Array(recording, handles) if np.ndim(handles) else Symbol(recording, int(handles))


def numbered(recording: Trace, first: int, shape: tuple[int, ...]) -> Symbolic:
    handles = np.arange(first, first + int(np.prod(shape)), dtype=np.uint32)
    return wrap(recording, handles.reshape(shape))


def new_recording() -> Trace:
    """Handle 0 is the number 0, so what numpy pads an array of handles with is right."""
    recording = Trace()
    recording.constant(0.0)
    return recording


def recording_of(value: Any) -> Trace | None:
    """That of the first symbol in any nesting of lists and arrays."""
    if isinstance(value, Symbolic):
        return value.recording
    if isinstance(value, list | tuple):
        return next(filter(None, map(recording_of, value)), None)
    if is_labelled(value) and value.ndim == 2:
        places = np.flatnonzero([kind == np.dtype(object) for kind in value.dtypes])
        return next(filter(None, (recording_of(value.iloc[:, k]) for k in places)), None)
    if is_labelled(value) and value.dtype == object:
        value = np.asarray(value)
    parts = value.flat if isinstance(value, np.ndarray) and value.dtype == object else ()
    return next((part.recording for part in parts if isinstance(part, Symbolic)), None)


def lift(recording: Trace, value: Any) -> Symbolic:
    """Numbers, symbols, or any array of both, as symbols."""
    if isinstance(value, Symbolic):
        if value.recording is not recording:
            raise UntraceableError("it uses variables that it kept from an earlier call")
        return value
    if isinstance(value, int | float):
        return Symbol(recording, recording.constant(value))
    array = value.toarray() if hasattr(value, "tocsr") else np.asarray(value)
    if array.dtype == object:
        handles = np.fromiter((_handle(recording, part) for part in array.flat), np.uint32)
        return wrap(recording, handles.reshape(array.shape))
    if array.dtype.kind == "c":
        raise UntraceableError("it needs a real number here. Take .real, .imag or np.abs")
    return numbered(recording, recording.constants(array.astype(float).ravel()), array.shape)


def _handle(recording: Trace, entry: Any) -> Any:
    if isinstance(entry, Symbolic):
        return lift(recording, entry).handles
    return recording.constant(math.nan if entry is None else float(entry))


def lift_all(*values: Any) -> list[Symbolic]:
    """At least one of the values holds a symbol."""
    known = next((v.recording for v in values if isinstance(v, Symbolic)), None)
    recording = known or recording_of(values)
    assert recording
    return [lift(recording, value) for value in values]


def apply(name: str, *values: Any) -> Symbolic:
    """One of the trace's own operations, entry by entry."""
    operands = lift_all(*values)
    recording, handles = operands[0].recording, [operand.handles for operand in operands]
    if all(isinstance(operand, Symbol) for operand in operands):
        return Symbol(recording, recording.apply(name, handles))
    table = np.stack(np.broadcast_arrays(*handles), axis=-1).astype(np.uint32)
    first = recording.apply_to_rows(name, table.reshape(-1, len(handles)))
    return numbered(recording, first, table.shape[:-1])
