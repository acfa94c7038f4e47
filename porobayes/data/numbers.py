"""Cells to numbers, in the notations that people use."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

from porobayes.errors import InputError
from porobayes.units import is_unit, plain

_MISSING_WORDS = {
    *("", "na", "n/a", "n.a.", "nan", "-nan", "null", "none", "nd", "n.d.", "missing", "<na>"),
    *("-", "--", "---", "?", ".", "#n/a", "#div/0!", "#value!", "#num!", "#nv", "\\n"),
}
_MISSING_NUMBERS = {-999.0, -999.25, -9999.0, -99999.0}
_NUMBER = re.compile(
    r"'?([-+]?) ?(\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d*)?|\d[\d.,]*|[.,]\d+)"
    r"(?:[eEdD]([-+]?\d+)|([-+]\d{3})| ?[x×*·] ?10\^?([-+]?\d+))? ?(%|[^\W\d_][^,;]*)?"
)
_ONE_GROUP = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")


def is_number(cell: Any) -> bool:
    if not isinstance(cell, str):
        return isinstance(cell, int | float) and not isinstance(cell, bool) and cell == cell
    match = _NUMBER.fullmatch(plain(cell))
    return match is not None and match[6] in (None, "%")


class NumberReader:
    """Reads the cells of one table, whose decimal mark is declared or is clear from `cells`."""

    def __init__(
        self, cells: Iterable[Any], missing: Sequence[str | float], decimal: str | None
    ) -> None:
        marks = [plain(str(mark)).lower() for mark in missing]
        self._words = _MISSING_WORDS | set(marks)
        self._numbers = _MISSING_NUMBERS | {
            float(m.replace(",", "."))
            for m in marks
            if re.fullmatch(r"[-+]?\d+([.,]\d*)?(e[-+]?\d+)?", m)
        }
        texts = [cell for cell in cells if isinstance(cell, str)]
        if decimal:
            self._marks = {decimal}
        elif not any("," in text for text in texts):
            self._marks = {"."}
        else:
            self._marks = {mark for text in texts if (mark := _evident_mark(text))}

    def is_missing(self, cell: Any) -> bool:
        return plain(cell).lower() in self._words if isinstance(cell, str) else cell is None

    def read(self, cell: Any) -> tuple[float, str]:
        """The number, or NaN for a missing one, and any unit written after it."""
        unit = ""
        if (isinstance(cell, int | float) and not isinstance(cell, bool)) or (
            self._marks == {"."} and type(cell) is str and cell.replace(".", "", 1).isdecimal()
        ):
            number = float(cell)
        elif self.is_missing(cell):
            return math.nan, unit
        elif (
            isinstance(cell, str)
            and (match := _NUMBER.fullmatch(plain(cell)))
            and (not match[6] or is_unit(match[6]))
        ):
            sign, digits, *exponents, unit = match.groups(default="")
            number = float(f"{sign}{self._mantissa(digits)}e{''.join(exponents) or 0}")
        else:
            raise InputError(
                f'"{cell}" is not a number. Correct it; or, if it marks a missing value, '
                f'put missing = ["{cell}"] under [data]'
            )
        return (math.nan if number in self._numbers else number), unit

    def _mantissa(self, digits: str) -> str:
        if _ONE_GROUP.fullmatch(digits):
            if len(self._marks) != 1:
                raise InputError(
                    f'"{digits}" could hold a decimal mark or a thousands separator. '
                    'Put decimal = "," or decimal = "." under [data]'
                )
            (mark,) = self._marks
        else:
            mark = _evident_mark(digits) or "."
        whole, _, fraction = digits.partition(mark)
        if not re.fullmatch(r"\d*|\d{1,3}([.,'’ ]\d{3})+", whole) or not re.fullmatch(
            r"\d*", fraction
        ):
            raise InputError(f'"{digits}" is not a number. Correct it')
        return f"{re.sub(r'[^0-9]', '', whole)}.{fraction}"


def _evident_mark(text: str) -> str | None:
    """The decimal mark of a number that can be read only one way."""
    match = _NUMBER.fullmatch(plain(text))
    if not match:
        return None
    marks = re.findall("[.,]", match[2])
    if not marks or (_ONE_GROUP.fullmatch(match[2]) and not any(match.groups()[2:5])):
        return None
    return {",": ".", ".": ","}[marks[-1]] if marks.count(marks[-1]) > 1 else marks[-1]
