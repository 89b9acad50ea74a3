"""DataFrames, to and from the program's CSV files."""
import csv
import re
from pathlib import Path
from typing import Any

import pandas as pd

_TRUTH = "# true values: "

# Text that a spreadsheet would take for a formula has a leading ', which the program writes and reads past too.
_FORMULA = re.compile(r"[=+\-@](?![\d.,eE+\-]+$)")


def _marked(cell: Any) -> Any:
    if isinstance(cell, bool):
        return int(cell)
    return "'" + cell if isinstance(cell, str) and _FORMULA.match(cell) else cell


def _unmarked(cell: Any) -> Any:
    return cell[1:] if isinstance(cell, str) and cell.startswith("'") and _FORMULA.match(cell, 1) else cell


def _clock(duration: Any) -> str | None:
    if pd.isna(duration):
        return None
    minutes, microseconds = divmod(round(abs(duration.total_seconds()) * 1e6), 60_000_000)
    sign = "-" if duration.total_seconds() < 0 else ""
    return f"{sign}{minutes // 60:02}:{minutes % 60:02}:{microseconds / 1e6:09.6f}"


def _cells(column: pd.Series) -> pd.Series:
    if pd.api.types.is_timedelta64_dtype(column):
        return column.map(_clock)
    if pd.api.types.is_bool_dtype(column):
        return column.astype("Int8")
    if pd.api.types.is_numeric_dtype(column) or pd.api.types.is_datetime64_any_dtype(column):
        return column
    return column.astype(object).map(_marked)


def write_table(frame: pd.DataFrame, file: Path) -> None:
    """The index is written too, where it has a name that no column has."""
    truth = frame.attrs.get("true values")
    if levels := [name for name in frame.index.names if name is not None and name not in frame.columns]:
        frame = frame.reset_index(levels)
    cells = pd.DataFrame({i: _cells(column.reset_index(drop=True)) for i, (_, column) in enumerate(frame.items())})
    with file.open("w", encoding="utf-8", newline="") as stream:
        if truth:
            stream.write(_TRUTH + " ".join(str(truth).splitlines()) + "\n")
        # In quotes, a name that starts with # is no comment.
        cells.to_csv(stream, index=False, header=[_marked(str(name)) for name in frame.columns],
                     quoting=csv.QUOTE_NONNUMERIC)


def read_table(file: Path) -> pd.DataFrame:
    with file.open(encoding="utf-8") as stream:
        first = stream.readline()
        truth = first.startswith(_TRUTH)
        header = stream.readline() if truth else first
    commas = ";" in re.sub(r'"[^"]*"', "", header)
    frame = pd.read_csv(file, skiprows=int(truth), sep=";" if commas else ",", decimal="," if commas else ".",
                        keep_default_na=False, na_values=["NA", ""], float_precision="round_trip")
    for name in frame.columns:
        if not pd.api.types.is_numeric_dtype(frame[name]):
            frame[name] = frame[name].map(_unmarked)
    frame = frame.rename(columns=_unmarked)
    if truth:
        frame.attrs["true values"] = first[len(_TRUTH):].strip()
    return frame
