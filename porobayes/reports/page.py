"""Collects figures and tables, writes each as files, and sets them in one HTML page."""

import base64
import io
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import jinja2
from matplotlib.figure import Figure

from porobayes.bayes.runs.folder import record_report
from porobayes.data.writing import to_csv
from porobayes.files import write_atomically
from porobayes.reports.canvas import house_style
from porobayes.reports.printer import Printer
from porobayes.reports.tables import Sheet

_DPI = 150
_MOST_ROWS_SHOWN = 1000


@dataclass
class Page:
    folder: Path
    written: list[str] = field(default_factory=list)

    printer: Printer = field(default_factory=Printer)

    def __enter__(self) -> "Page":
        return self

    def __exit__(self, *error: object) -> None:
        self.printer.close()

    def save(self, name: str, content: str | bytes) -> None:
        write_atomically(self.folder / name, content)
        self.written.append(name)

    def figure(
        self, name: str, draw: Callable[..., Figure | None], *arguments: Any
    ) -> dict[str, Any] | None:
        """What the template needs to show the figure; None if there is nothing to draw."""
        with house_style():
            if (figure := draw(*arguments)) is None:
                return None
            self.printer.submit(f"figures/{name}.pdf", figure)
            png = io.BytesIO()
            figure.savefig(png, format="png", dpi=_DPI, pil_kwargs={"compress_level": 3})
        self.save(f"figures/{name}.png", png.getvalue())
        return {
            "name": name,
            "png": base64.b64encode(png.getvalue()).decode(),
            "inches": figure.get_figwidth(),
        }

    def table(self, name: str, sheet: Sheet | None) -> dict[str, Any] | None:
        if sheet is None or sheet.shown.empty:
            return None
        self.save(f"tables/{name}.csv", to_csv(sheet.exact))
        self.save(f"tables/{name}.tex", sheet.to_latex())
        rows = sheet.shown.head(_MOST_ROWS_SHOWN).to_numpy().tolist()
        return {
            "name": name,
            "headers": list(sheet.shown),
            "rows": rows,
            "more": len(sheet.shown) - len(rows),
        }

    def finish(self, name: str, template: str, **context: Any) -> Path:
        environment = jinja2.Environment(
            loader=jinja2.PackageLoader("porobayes.reports"),
            autoescape=True,
            trim_blocks=True,
            lstrip_blocks=True,
            undefined=jinja2.StrictUndefined,
        )
        for figure, pdf in self.printer.results():
            self.save(figure, pdf)
        self.save(name, environment.get_template(template).render(**context))
        record_report(self.folder, self.written)
        return self.folder / name
