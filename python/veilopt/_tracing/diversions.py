"""Rules for functions that numpy's protocols do not reach, such as scipy's and pandas' own.

A script holds such a function under a name of its own, so the function object itself must change.
While a trace is made its code is a jump to a stand-in, which calls the original code unless an
argument holds a symbol.
"""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import reduce
from types import FunctionType
from typing import Any

from .symbols import recording_of

#: A rule takes the original function, and then that function's arguments.
Rule = Callable[..., Any]

_RULES: list[tuple[str, str, Rule]] = []
#: Traces take turns, so that one does not restore what another still needs.
_TURN = threading.RLock()


def diverts(module: str, *names: str) -> Callable[[Rule], Rule]:
    """Registers a rule for functions, methods or properties of a module."""

    def register(rule: Rule) -> Rule:
        _RULES.extend((module, name, rule) for name in names)
        return rule

    return register


@contextmanager
def diverted() -> Iterator[None]:
    """Applies the rules for the modules that are loaded. Nothing is imported for it."""
    with _TURN, ExitStack() as undo:
        for module, name, rule in _RULES:
            found = reduce(_part, name.split("."), sys.modules.get(module))
            function = found.fget if isinstance(found, property) else found
            if isinstance(function, FunctionType) and function.__code__.co_name != _jump.__name__:
                undo.enter_context(_swapped(function, rule))
        yield


def calling_package() -> str:
    """For a rule: the package from which the diverted function was called."""
    return str(sys._getframe(4).f_globals.get("__name__", "")).partition(".")[0]


def _part(whole: Any, name: str) -> Any:
    return getattr(whole, name, None)


def _jump(*given: Any, _stand_in: Any, **keywords: Any) -> Any:
    return _stand_in(*given, **keywords)


@contextmanager
def _swapped(function: FunctionType, rule: Rule) -> Iterator[None]:
    code, defaults = function.__code__, function.__kwdefaults__
    original = FunctionType(
        code, function.__globals__, function.__name__, function.__defaults__, function.__closure__
    )
    original.__kwdefaults__ = defaults

    def stand_in(*given: Any, **keywords: Any) -> Any:
        if recording_of((*given, *keywords.values())):
            return rule(original, *given, **keywords)
        return original(*given, **keywords)

    # In this order, another thread can call the function at any moment.
    function.__kwdefaults__ = {**(defaults or {}), "_stand_in": stand_in}
    function.__code__ = _jump.__code__.replace(co_freevars=code.co_freevars)
    try:
        yield
    finally:
        function.__code__, function.__kwdefaults__ = code, defaults
