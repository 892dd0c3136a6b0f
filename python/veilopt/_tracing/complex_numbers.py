"""Complex values of real variables, as pairs of traces."""

from functools import reduce
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from .symbols import RULES, UntraceableError

ADVICE = "Take .real, .imag or np.abs first"


class Complex(NDArrayOperatorsMixin):
    dtype = np.dtype(complex)

    def __init__(self, real: Any, imag: Any) -> None:
        self.real, self.imag = real + 0 * imag, imag + 0 * real

    def __getitem__(self, place: Any) -> "Complex":
        return Complex(self.real[place], self.imag[place])

    def conjugate(self) -> "Complex":
        return Complex(self.real, -self.imag)

    conj = conjugate

    def sum(self, *given: Any, **keywords: Any) -> "Complex":
        return Complex(self.real.sum(*given, **keywords), self.imag.sum(*given, **keywords))

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        raise UntraceableError(f"it puts complex values into an array. {ADVICE}")

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **keywords: Any) -> Any:
        return operate(ufunc.__name__ if method == "__call__" else method, *inputs)

    def __array_function__(self, function: Any, _: Any, given: Any, keywords: Any) -> Any:
        if function is np.sum:
            return self.sum(*given[1:], **keywords)
        return operate(function.__name__, *given)


def _product(a: Complex, b: Complex, times: Any = np.multiply) -> Complex:
    real = times(a.real, b.real) - times(a.imag, b.imag)
    return Complex(real, times(a.real, b.imag) + times(a.imag, b.real))


def _quotient(a: Complex, b: Complex) -> Complex:
    above, below = _product(a, b.conjugate()), b.real**2 + b.imag**2
    return Complex(above.real / below, above.imag / below)


def _exp(a: Complex) -> Complex:
    return Complex(np.exp(a.real) * np.cos(a.imag), np.exp(a.real) * np.sin(a.imag))


def _log(a: Complex) -> Complex:
    return Complex(np.log(a.real**2 + a.imag**2) / 2, np.arctan2(a.imag, a.real))


def _power(a: Complex, b: Complex) -> Complex:
    if isinstance(b.real, float) and b.real in range(1, 9) and b.imag == 0:
        return reduce(_product, [a] * int(b.real))
    return _exp(_product(_log(a), b))


OPERATIONS: dict[str, Any] = {
    "add": lambda a, b: Complex(a.real + b.real, a.imag + b.imag),
    "subtract": lambda a, b: Complex(a.real - b.real, a.imag - b.imag),
    "negative": lambda a: Complex(-a.real, -a.imag),
    "multiply": _product,
    "matmul": lambda a, b: _product(a, b, np.matmul),
    "divide": _quotient,
    "power": _power,
    "sqrt": lambda a: _power(a, Complex(0.5, 0.0)),
    "exp": _exp,
    "log": _log,
    "conjugate": Complex.conjugate,
    "absolute": lambda a: np.hypot(a.real, a.imag),
    "angle": lambda a: np.arctan2(a.imag, a.real),
    "real": lambda a: a.real,
    "imag": lambda a: a.imag,
}


def operate(name: str, *inputs: Any) -> Any:
    if name not in OPERATIONS:
        raise UntraceableError(f"`{name}` of a complex value is not supported. {ADVICE}")
    return OPERATIONS[name](*(Complex(a.real, getattr(a, "imag", 0.0)) for a in inputs))


RULES["complex"] = operate
