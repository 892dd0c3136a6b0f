"""Models in files or text, with data from Python's own containers."""

import csv
import io
import os
import re
import time
from collections.abc import Iterable, Mapping
from datetime import date, datetime
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from ._native import Model, ModelError
from ._report import Report
from ._trip import Options, travel, warn

File = tuple[str, bytes]
ModelSource = str | os.PathLike[str]


def solve(
    model: ModelSource,
    data: Any = None,
    *,
    parameters: Mapping[str, float] | None = None,
    encoding: str | None = None,
    **options: Unpack[Options],
) -> Report:
    """Solves a model's file, or its text in AMPL, and checks the answer.

    `data` is a path, a data frame, a dict from the model's names to their values, or a list of
    those. `parameters` replaces values that the model itself gives to scalar parameters.
    `encoding` is that of any file that is not UTF-8; otherwise it is guessed.
    """
    began = time.perf_counter()
    read = _read(model, data, parameters, encoding)
    seconds = time.perf_counter() - began
    report = travel(read, options)
    report.seconds["read"] = seconds
    return report


def _read(
    model: ModelSource, data: Any, parameters: Mapping[str, float] | None, encoding: str | None
) -> Model:
    if isinstance(model, str) and (";" in model or "\n" in model):
        files = [("model.mod", model.encode())]
    else:
        path = Path(model)
        names = [path.with_suffix(kind) for kind in (".row", ".col") if path.suffix == ".nl"]
        files = [_load(path), *(_load(name) for name in names if name.is_file())]
    uncommented = (
        re.sub(r"#.*", "", files[0][1].decode(errors="replace")) if data is not None else ""
    )
    sets = set(re.findall(r"\bset\s+(\w+)", uncommented))
    read = Model.read([*files, *_files(data, sets)], list((parameters or {}).items()), encoding)
    for warning in read.warnings:
        warn(warning)
    return read


def _load(path: ModelSource) -> File:
    return os.fspath(path), Path(path).read_bytes()


def _files(data: Any, sets: set[str]) -> list[File]:
    if data is None:
        return []
    if isinstance(data, str | os.PathLike):
        return [_load(data)]
    if isinstance(data, Mapping):
        return [_file(name, value, name in sets) for name, value in data.items()]
    if hasattr(data, "to_csv"):
        return [_file(str(data.name) if data.ndim == 1 else "data", data, False)]
    if isinstance(data, list | tuple):
        return [file for part in data for file in _files(part, sets)]
    raise TypeError(f"data is a path, a dict, a data frame or a list of them, not {type(data)}")


def _file(name: str, value: Any, is_set: bool) -> File:
    """One value, as the file that a user would write for it."""
    if isinstance(value, os.PathLike):
        return _load(value)
    if hasattr(value, "columns"):
        return f"{name}.csv", value.to_csv().encode()
    if isinstance(value, set | frozenset):
        return _members(name, sorted(value, key=lambda member: (str(type(member)), member)))
    if is_set:
        return _members(name, value)
    if hasattr(value, "items") and not _is_unlabelled(value):
        return _long_table(name, _entries((), value))
    array = np.asarray(value)
    if array.ndim == 0:
        return f"{name}.dat", f"param {name} := {_literal(value)};".encode()
    places = (tuple(k + 1 for k in place) for place in np.ndindex(array.shape))
    return _long_table(name, zip(places, array.ravel().tolist(), strict=True))


def _is_unlabelled(series: Any) -> bool:
    """Whether it has only pandas's own numbering."""
    index = getattr(series, "index", None)
    return (getattr(index, "start", None), getattr(index, "step", None)) == (0, 1)


def _entries(outer: tuple[Any, ...], values: Any) -> Iterable[tuple[tuple[Any, ...], Any]]:
    for key, value in values.items():
        place = outer + (key if isinstance(key, tuple) else (key,))
        yield from _entries(place, value) if hasattr(value, "items") else [(place, value)]


def _long_table(name: str, entries: Iterable[tuple[tuple[Any, ...], Any]]) -> File:
    rows = [(*map(_label, place), _cell(value)) for place, value in entries]
    if not rows:
        raise ModelError(f"the data for `{name}` is empty")
    # The last word tells the reader that numbers in such a column are labels.
    subscripts = [f"subscript {k} index" for k in range(1, len(rows[0]))]
    text = io.StringIO()
    csv.writer(text).writerows([[*subscripts, name], *rows])
    return f"{name}.csv", text.getvalue().encode()


def _label(key: Any) -> Any:
    return str(key).removesuffix(" 00:00:00") if isinstance(key, datetime) else key


def _cell(value: Any) -> Any:
    """What numpy and pandas have for a missing number is written as R writes it."""
    if isinstance(value, bool | np.bool_):
        return int(value)
    return "NA" if value is None or str(value) in ("nan", "<NA>") else value


def _members(name: str, members: Iterable[Any]) -> File:
    return f"{name}.dat", f"set {name} := {' '.join(map(_literal, members))};".encode()


def _literal(value: Any) -> str:
    if isinstance(value, str | date):
        return "'" + str(_label(value)).replace("'", "''") + "'"
    if np.ndim(np.asarray(value, dtype=object)) > 0:
        return f"({', '.join(map(_literal, value))})"
    return repr(float(value)).replace("inf", "Infinity")
