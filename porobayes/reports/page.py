"""Collects figures and tables, writes each as files, and sets them in one HTML page."""

import base64
import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import jinja2
import matplotlib
from matplotlib.figure import Figure

from porobayes.data.writing import to_csv
from porobayes.files import write_atomically
from porobayes.reports.canvas import STYLE
from porobayes.reports.tables import Sheet

_DPI = 150
_MOST_ROWS_SHOWN = 1000


@contextmanager
def house_style() -> Iterator[None]:
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings(
            "ignore", "Glyph .* missing"
        )  # a label in a script that the font lacks
        yield


@dataclass
class Page:
    folder: Path
    written: list[str] = field(default_factory=list)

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
            png, pdf = io.BytesIO(), io.BytesIO()
            figure.savefig(png, format="png", dpi=_DPI, pil_kwargs={"compress_level": 3})
            figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
        self.save(f"figures/{name}.png", png.getvalue())
        self.save(f"figures/{name}.pdf", pdf.getvalue())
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
        self.save(name, environment.get_template(template).render(**context))
        return self.folder / name
