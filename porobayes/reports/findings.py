"""Results that are several tables and sentences."""

import html
from collections.abc import Mapping, Sequence

import pandas as pd

from porobayes.reports.formats import brief
from porobayes.reports.text import grid, joined, paragraph


class Findings:
    """`tables` and `warnings`, which show as such in a terminal and in a notebook."""

    def __init__(
        self,
        tables: Mapping[str, pd.DataFrame],
        warnings: Sequence[str],
        text: str | None = None,
        trustworthy: bool = True,
    ) -> None:
        self.tables, self.warnings, self.trustworthy = dict(tables), list(warnings), trustworthy
        self._text = text

    def __repr__(self) -> str:
        if self._text is not None:
            return self._text
        tables = (f"{name}\n{grid(table)}" for name, table in self.tables.items() if len(table))
        return joined([*map(paragraph, self.warnings), *tables])

    def _repr_html_(self) -> str:
        sentences = "".join(f"<p>{html.escape(warning)}</p>" for warning in self.warnings)
        return sentences + "".join(
            f"<h4>{html.escape(name)}</h4>" + table.to_html(index=False, float_format=brief)
            for name, table in self.tables.items()
            if len(table)
        )
