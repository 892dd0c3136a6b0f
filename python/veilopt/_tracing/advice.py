"""What to tell someone whose function cannot be traced."""

import ast
import inspect
import linecache
import traceback
from types import FrameType

from .._native import ModelError
from .._trip import METHODS, CommonOptions
from .symbols import UntraceableError

LIBRARIES = {"veilopt", "numpy", "scipy", "pandas"}
GENERAL_ADVICE = (
    "Write it with the functions that veilopt's manual lists, and join variables with np.hstack "
    "or np.stack rather than np.array"
)
STEPS = (
    "chooses its steps by the values. Write a loop of fixed Runge-Kutta steps in its place, which "
    "can be traced"
)
EQUATION = "searches for a root. Make the root a variable, with its equation as a constraint"
#: For the functions that people most often call inside an objective.
SCIPY_ADVICE = {
    "solve_ivp": STEPS,
    "odeint": STEPS,
    "quad": "chooses its points by the values. Write np.trapezoid, or a sum over fixed points",
    **dict.fromkeys(["fsolve", "root", "brentq", "newton", "root_scalar", "bisect"], EQUATION),
}


class TraceError(ModelError):
    """A function cannot be written as formulas, so it cannot be masked."""


def refusal(cause: str) -> TraceError:
    return TraceError(f"{cause}\n{_through_scipy()}")


def explain(error: BaseException) -> str:
    """The advice, and the user's line at which the trace stopped."""
    frames = list(traceback.walk_tb(error.__traceback__))
    packages = [_package(frame) for frame, _ in frames]
    own = [k for k, name in enumerate(packages) if name not in LIBRARIES]
    place = traceback.StackSummary.extract(iter(frames[k] for k in own[-1:])).format()
    cause: BaseException | None = error
    while cause and not isinstance(cause, UntraceableError):
        cause = cause.__cause__ or cause.__context__
    advice = str(cause or f"{str(error).rstrip('.')}. {GENERAL_ADVICE}")
    # A library's own code fails in ways that say nothing to its user.
    calls = [(packages[k], frames[k][0].f_code.co_name) for k in range(1, len(frames))]
    last_call = calls[own[-1] :][:1] if own else []
    if iterative := [
        name for package, name in calls if package == "scipy" and name in SCIPY_ADVICE
    ]:
        advice = f"scipy's `{iterative[0]}` {SCIPY_ADVICE[iterative[0]]}"
    elif last_call and last_call[0][0] in ("scipy", "pandas") and last_call[0][1] != "_jump":
        called = f"it calls a function of {last_call[0][0]} that needs plain numbers"
        advice = f"{called}. Write that one's formula with numpy"
    return f"the function cannot be traced: {advice}.\n{''.join(place)}".rstrip()


def _package(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__", "")).partition(".")[0]


def _through_scipy() -> str:
    """The user's own call, with scipy's function in place of ours."""
    frame, name = inspect.currentframe(), "minimize"
    while frame and _package(frame) == "veilopt":
        name, frame = frame.f_code.co_name, frame.f_back
    opening = "scipy takes any function, on this device and with no check:\n    "
    call = _call_at(frame) if frame else None
    if call is None:
        return f"{opening}from scipy.optimize import {name}  # and call that with these arguments"
    if any(keyword.arg == "integrality" for keyword in call.keywords):
        opening = opening.replace("no check", "no check, but not the integer variables")
    ours = {*CommonOptions.__annotations__, "integrality", *(["tol"] * (name != "minimize"))}
    call.keywords = [
        keyword
        for keyword in call.keywords
        if keyword.arg not in ours and getattr(keyword.value, "value", None) not in METHODS
    ]
    call.func = ast.Name(f"scipy.optimize.{name}")
    return f"{opening}import scipy.optimize; result = {ast.unparse(call)}"


def _call_at(frame: FrameType) -> ast.Call | None:
    """None where Python has not kept the source, as at its prompt."""
    at = inspect.getframeinfo(frame, context=0).positions
    try:
        tree = ast.parse("".join(linecache.getlines(frame.f_code.co_filename, frame.f_globals)))
    except SyntaxError:
        return None
    calls = (node for node in ast.walk(tree) if isinstance(node, ast.Call))
    end = at and (at.end_lineno, at.end_col_offset)
    return next((call for call in calls if (call.end_lineno, call.end_col_offset) == end), None)
