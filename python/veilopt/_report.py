"""Reports, with the fields that `--json` gives them."""

import json
from html import escape
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import pandas

ROWS_SHOWN = 20


class Table(list[dict[str, Any]]):
    """A row for each variable or constraint. None is a missing bound, or no price."""

    def to_frame(self) -> "pandas.DataFrame":
        """A data frame indexed by name."""
        import pandas

        frame = pandas.DataFrame(self or {"name": []}).set_index("name")
        return frame.astype({name: float for name in frame.columns if name != "binding"})

    def column(self, field: str) -> NDArray[np.float64]:
        """One field of every row, with NaN for None."""
        return np.array([row[field] for row in self], dtype=float)

    def _repr_html_(self) -> str:
        if not self:
            return ""
        lines = [_line("th", self[0]), *(_line("td", row.values()) for row in self[:ROWS_SHOWN])]
        more = f"<p>and {len(self) - ROWS_SHOWN} more</p>" if len(self) > ROWS_SHOWN else ""
        return f"<table>{''.join(lines)}</table>{more}"


def _line(tag: str, cells: Any) -> str:
    shown = ("" if c is None else f"{c:.9g}" if isinstance(c, float) else str(c) for c in cells)
    return "<tr>" + "".join(f"<{tag}>{escape(text)}</{tag}>" for text in shown) + "</tr>"


class _Fields(SimpleNamespace):
    def __init__(self, fields: str = "{}", text: str = "") -> None:
        super().__init__(**json.loads(fields))
        self._text = text.rstrip()

    def __repr__(self) -> str:
        return self._text

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {name: value for name, value in vars(self).items() if name != "_text"}


class Report(_Fields):
    """A checked answer, in the model's own names, order, units and sense."""

    status: Literal["solved", "infeasible", "unbounded", "limit", "failed", "rejected"]
    claim: Literal["global", "local", "stationary", "feasible"] | None
    message: str
    warnings: list[str]
    objective: float | None
    bound: float | None
    gap: float | None
    variables: Table
    constraints: Table
    check: dict[str, Any]
    certified: bool
    suspected: Literal["infeasible", "unbounded"] | None
    within: list[dict[str, Any]] | None
    proof_bytes: int | None
    conflicts: list[str]
    where: Literal["server", "device"]
    sent: dict[str, Any] | None
    iterations: int
    nodes: int | None
    seconds: dict[str, float]

    def __init__(self, fields: str = "{}", text: str = "") -> None:
        super().__init__(fields, text)
        self.variables = Table(getattr(self, "variables", ()))
        self.constraints = Table(getattr(self, "constraints", ()))

    def _repr_html_(self) -> str:
        verdict = self.status + (f", {self.claim}" if self.claim else "")
        if self.check["feasible"] and self.objective is not None:
            verdict += f": objective {self.objective:.9g}"
        notes = [self.message, *(f"Warning: {text}" for text in self.warnings)]
        return (
            f"<p><strong>{verdict}</strong></p>"
            + "".join(f"<p>{escape(note)}</p>" for note in notes)
            + self.variables._repr_html_()
            + self.constraints._repr_html_()
        )


class Leaks(_Fields):
    """What a curious server would learn from a job and its answer."""

    summary: str
    hidden: list[str]
    shown: list[str]
    warnings: list[dict[str, Any]]
