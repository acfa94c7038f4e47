"""A file or a DataFrame to a table of SI values and labels."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from porobayes.data.columns import Column, checked_errors, errors_in_si, values_in_si
from porobayes.data.headers import Meaning, label_name, recognise, unit_in
from porobayes.data.layout import Layout, find_layout, text_of
from porobayes.data.numbers import NumberReader
from porobayes.data.options import TableOptions
from porobayes.data.sheets import (
    Rows,
    column_letter,
    cut_range,
    is_column_letter,
    is_spreadsheet,
    read_sheet,
)
from porobayes.data.text import decode, read_bytes, split_rows
from porobayes.errors import InputError, abridge, suggest
from porobayes.quantities import QUANTITIES

# Where each row came from. No header gives such a name, since labels lose outer underscores.
FILE, LINE = "_file", "_line"
# The label with which simulated tables mark themselves.
ORIGIN, SIMULATED = "origin", "simulated"
_IGNORE = ("", "-", "ignore")


@dataclass(frozen=True)
class Reading:
    """How one column was understood."""

    file: str
    header: str
    name: str | None  # None if it was left out


@dataclass(frozen=True)
class Table:
    frame: pd.DataFrame
    readings: tuple[Reading, ...] = ()
    notes: tuple[str, ...] = ()


def read_table(
    source: Path | pd.DataFrame, options: TableOptions | None = None, name: str | None = None
) -> Table:
    options = options or TableOptions()
    notes: list[str] = []
    spaced = is_sheet = False
    rows: Rows
    if isinstance(source, pd.DataFrame):
        name = name or "the DataFrame"
        rows = _frame_rows(source)
    else:
        name = name or source.name
        content = read_bytes(source)
        if is_sheet := is_spreadsheet(content):
            rows = read_sheet(content, name, options.sheet)
        else:
            text, guessed = decode(content, name, options.encoding)
            rows, spaced = split_rows(text, name)
            if guessed:
                notes.append(
                    f"{name} is not UTF-8, and was read as {guessed}. If labels look wrong, "
                    "set encoding under [data]."
                )
    first_column = 0
    if options.cells:
        rows, first_column = cut_range(rows, options.cells, name)
    layout = find_layout(rows, name, options, spaced)
    if layout.skipped:
        notes.append(f"{name}: passed over text or totals on line {abridge(layout.skipped)}.")
    table = _convert(layout, name, options, first_column, is_sheet)
    return replace(table, notes=(*notes, *table.notes))


def _frame_rows(frame: pd.DataFrame) -> Rows:
    if any(frame.index.names):
        frame = frame.reset_index()
    headers = [" ".join(map(str, c)) if isinstance(c, tuple) else str(c) for c in frame.columns]
    cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return list(enumerate([headers, *cells], 1))


def _renamed(headers: list[str], name: str, options: TableOptions, first_column: int) -> list[str]:
    """Headers, with those that the study names replaced. A column letter names one too."""
    if not isinstance(options.columns, Mapping):
        return headers
    letters = {
        key: target
        for key, target in options.columns.items()
        if is_column_letter(key) and key not in headers
    }
    targets = {
        label_name(key): target for key, target in options.columns.items() if key not in letters
    }
    renamed = []
    for index, header in enumerate(headers):
        by_name = targets.get(
            label_name(header), targets.get(label_name(header.partition(" [")[0]))
        )
        target = letters.get(column_letter(first_column + index), by_name)
        meaning = recognise(target) if target else None
        if target and not meaning and re.search(r"[\[(]", target):
            raise InputError(
                f'{name}: [data] columns gives "{target}", which is no known quantity. '
                + suggest(re.split(r"[\[(]", target)[0].strip(), QUANTITIES)
            )
        if meaning and not meaning.unit and (unit := unit_in(header, meaning)):
            target = f"{target} [{unit}]"  # the header's own unit still holds
        renamed.append(header if target is None else target)
    return renamed


def _convert(
    layout: Layout, name: str, options: TableOptions, first_column: int, is_sheet: bool
) -> Table:
    lines = [line for line, _ in layout.rows]
    cells = list(zip(*(row for _, row in layout.rows), strict=True))
    targets = _renamed(layout.headers, name, options, first_column)
    meanings = [None if target in _IGNORE else recognise(target) for target in targets]
    numeric = (c for column, m in zip(cells, meanings, strict=True) if m for c in column)
    reader = NumberReader(numeric, options.missing, options.decimal)

    columns: dict[str, Column] = {}
    labels: dict[str, list[str]] = {}
    places: dict[str, str] = {}
    readings, notes = [], []
    previous: Meaning | None = None
    for index, (header, target, meaning) in enumerate(
        zip(layout.headers, targets, meanings, strict=True)
    ):
        letter = column_letter(first_column + index)
        if all(reader.is_missing(cell) for cell in cells[index]):
            if header:
                readings.append(Reading(name, header, None))
            continue
        if meaning and meaning.quantity is None:
            belongs = previous is not None and not previous.is_error
            meaning = (
                replace(previous, unit=meaning.unit, is_error=True, is_relative=meaning.is_relative)
                if previous and belongs
                else None
            )
        previous = meaning
        key = meaning.name if meaning else label_name(target)
        if target in _IGNORE or not key or (not meaning and key in places):
            readings.append(Reading(name, header or f"column {letter}", None))
            continue
        if key in places:
            raise InputError(
                f'{name}: columns {places[key]} and {letter} ("{header}") both hold {key}. Under '
                f'[data], leave one out with columns = {{ {letter} = "ignore" }}, or choose one '
                'block with cells = "A1:D20".'
            )
        places[key] = letter
        readings.append(Reading(name, header, key))
        if meaning:
            columns[key] = Column.read(name, header, meaning, lines, cells[index], reader)
        else:
            labels[key] = [text_of(cell) for cell in cells[index]]

    values = {}
    for key, column in columns.items():
        quantity = QUANTITIES[str(column.meaning.quantity)]
        if is_sheet and column.meaning.unit == "%" and np.fmax.reduce(column.numbers) <= 1:
            notes.append(
                f'{name}, column "{column.header}": no value is above 1. If the sheet only shows'
                " fractions as percent, they are read 100 times too small; store them as plain"
                " numbers."
            )
        if not column.meaning.is_error:
            values[key] = values_in_si(column)
            if (unusual := quantity.implausible(values[key])).any():
                row = unusual.argmax()
                notes.append(
                    f'{name}, line {lines[row]}, column "{column.header}": {values[key][row]:g} '
                    f"{quantity.unit} is an unusual {quantity.meaning}. Check the unit."
                )
        elif quantity.name in columns:
            values[key] = errors_in_si(column, of=columns[quantity.name])
        elif (
            column.meaning.form != "reciprocal"
            and not column.meaning.is_relative
            and "%" not in column.meaning.unit
        ):
            values[key] = checked_errors(column).scaled()  # for rows that are yet to be measured
        else:
            readings = [replace(r, name=None) if r.name == key else r for r in readings]
    frame = pd.DataFrame({**labels, **values, FILE: name, LINE: lines})
    if ORIGIN not in frame and any(SIMULATED in remark.lower() for remark in layout.remarks):
        frame[ORIGIN] = SIMULATED
    return Table(
        frame[[*(r.name for r in readings if r.name), *frame.columns[len(labels) + len(values) :]]],
        tuple(readings),
        tuple(notes),
    )


def stack(tables: Sequence[Table]) -> Table:
    frame = pd.concat([table.frame for table in tables], ignore_index=True)
    for name in frame:
        if not is_numeric(frame, name):
            frame[name] = frame[name].fillna("")
    readings = tuple(reading for table in tables for reading in table.readings)
    return Table(frame, readings, tuple(note for table in tables for note in table.notes))


def is_numeric(frame: pd.DataFrame, name: str) -> bool:
    return frame[name].dtype.kind in "fi"


def labels_of(frame: pd.DataFrame, name: str) -> np.ndarray:
    """A column as group names. A quantity can serve as one too."""
    if is_numeric(frame, name):
        return np.array([text_of(value) for value in frame[name].tolist()], dtype=object)
    return frame[name].to_numpy(dtype=object)


def place_of(frame: pd.DataFrame, row: int | np.integer) -> str:
    if FILE not in frame:
        return f"row {row + 1}"
    return f"{frame[FILE].iloc[row]}, line {frame[LINE].iloc[row]}"
