"""The Python face of the commands. Heavy libraries are imported when a method needs them."""

import html
import json
import os
from collections.abc import Mapping, Sequence
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from porobayes.bayes.runs.batch import Workers
from porobayes.bayes.runs.folder import StoredRun
from porobayes.bayes.study.definition import read_study
from porobayes.errors import InputError, UntrustedError, suggest

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PathLike = str | os.PathLike[str]


class Findings:
    """Named tables and sentences, shown as such in a terminal and in a notebook."""

    def __init__(
        self, tables: Mapping[str, pd.DataFrame], warnings: Sequence[str], text: str
    ) -> None:
        self.tables, self.warnings, self._text = dict(tables), list(warnings), text

    def __repr__(self) -> str:
        return self._text

    def _repr_html_(self) -> str:
        sentences = "".join(f"<p>{html.escape(warning)}</p>" for warning in self.warnings)
        return sentences + "".join(
            f"<h4>{html.escape(name)}</h4>{table.to_html(index=False)}"
            for name, table in self.tables.items()
            if len(table)
        )


class Study:
    """A study file, or a dict with the same keys. `data` takes the place of `[data] files`."""

    def __init__(
        self, study: PathLike | Mapping[str, Any], data: pd.DataFrame | None = None
    ) -> None:
        source = _as_json(study) if isinstance(study, Mapping) else Path(study)
        self._definition = read_study(source, data)

    def __repr__(self) -> str:
        return (
            f"<Study {self._definition.title!r}: {len(self.hypotheses)} hypotheses,"
            f" {len(self.data)} rows>"
        )

    @property
    def hypotheses(self) -> list[str]:
        return [hypothesis.name for hypothesis in self._definition.hypotheses]

    @property
    def data(self) -> pd.DataFrame:
        """The rows as they were understood, in SI."""
        frame = self._definition.table.frame
        return frame[[name for name in frame.columns if not name.startswith("_")]].copy()

    def check(self) -> Findings:
        """How the tables and the study were understood, without sampling."""
        from porobayes.bayes.uses.inspection import inspect
        from porobayes.reports.text import inspection_text

        found = inspect(self._definition)
        tables = {
            "columns": found.columns,
            "hypotheses": found.hypotheses,
            "parameters": found.parameters,
        }
        return Findings(tables, found.warnings, inspection_text(found))

    def forward(self, also: Sequence[str] = ()) -> pd.DataFrame:
        """The predictions for each row, with priors at their medians. `also` adds outputs."""
        from porobayes.bayes.uses.synthetic import forward

        return forward(self._definition, _names(also))

    def simulate(
        self, hypothesis: str | None = None, *, seed: int | None = None, from_prior: bool = False
    ) -> pd.DataFrame:
        """The same with noise, from one hypothesis: by default the first."""
        from porobayes.bayes.uses.synthetic import simulate

        definition = self._seeded(seed)
        rng = np.random.default_rng(definition.file.sampling.seed)
        return simulate(definition, definition.hypothesis(hypothesis), rng, from_prior)

    def run(
        self,
        output: PathLike,
        *,
        report: bool = True,
        seed: int | None = None,
        jobs: int | None = None,
        scheduler: str | None = None,
        overwrite: bool = False,
        progress: bool = True,
    ) -> "Run":
        """Fit and compare the hypotheses, and store it all in the folder `output`."""
        from porobayes.bayes.runs.runner import run_study

        run_study(self._seeded(seed), Path(output), Workers(jobs, scheduler), overwrite, progress)
        run = Run(output)
        if report:
            run.report()
        return run

    def pymc_model(self, hypothesis: str | None = None, group: str | None = None) -> Any:
        """The `pymc.Model` of a hypothesis, by default the first."""
        from porobayes.bayes.inference.coordinates import with_hyperparameters
        from porobayes.bayes.inference.problem import pose
        from porobayes.bayes.inference.pymc_model import build_model

        definition = self._definition
        problem = pose(definition, definition.analysis(group), definition.hypothesis(hypothesis))
        return build_model(problem, with_hyperparameters(problem.parameters))

    def _seeded(self, seed: int | None) -> Any:
        return self._definition if seed is None else self._definition.with_sampling(seed=seed)


class Run:
    """A stored run. Where it is split, `group` chooses; `hypothesis` defaults to the best."""

    def __init__(self, folder: PathLike) -> None:
        self._stored = StoredRun(Path(folder))

    def __repr__(self) -> str:
        from porobayes.reports.text import run_text

        return run_text(self._stored)

    def _repr_html_(self) -> str:
        from porobayes.reports import tables

        results = self.summary["analyses"]
        if len(results) > 1:
            return Findings(
                {"Overview": tables.overview_sheet(results).shown},
                [tables.batch_verdict(results)],
                "",
            )._repr_html_()
        verdict = results[0]["verdict"]
        sentences = ["Simulated data."] * self.summary["simulated"] + [
            verdict["text"],
            *(c["text"] for c in verdict["cautions"]),
        ]
        shown = {
            "Comparison": tables.comparison_sheet(results[0]).shown,
            "Parameters": tables.parameter_sheet(results[0], verdict["best"]).shown,
        }
        return Findings(shown, sentences, "")._repr_html_()

    @property
    def folder(self) -> Path:
        return self._stored.folder

    @property
    def summary(self) -> dict[str, Any]:
        """The contents of summary.json."""
        return self._stored.summary

    @property
    def trustworthy(self) -> bool:
        """Whether every analysis has a verdict. If not, the commands end with status 3."""
        return self._stored.is_trustworthy

    @property
    def study(self) -> Study:
        """The study and data as they were stored."""
        study = Study.__new__(Study)
        study._definition = self._stored.definition
        return study

    def verdict(self, group: str | None = None) -> dict[str, Any]:
        return self._stored.result(group)["verdict"]

    def comparison(self, group: str | None = None) -> pd.DataFrame:
        from porobayes.reports.tables import comparison_sheet

        return comparison_sheet(self._stored.result(group)).exact

    def parameters(self, hypothesis: str | None = None, group: str | None = None) -> pd.DataFrame:
        from porobayes.reports.tables import parameter_sheet

        table = parameter_sheet(
            self._stored.result(group), self._converged(hypothesis, group)
        ).exact
        return table.drop(columns="hypothesis").set_index("parameter")

    def overview(self) -> pd.DataFrame:
        """One row for each `split` group."""
        from porobayes.reports.tables import overview_sheet

        return overview_sheet(self.summary["analyses"]).exact

    def arviz(self, hypothesis: str | None = None, group: str | None = None) -> Any:
        """A fit as ArviZ data: `InferenceData` before ArviZ 1, and a `DataTree` since."""
        import arviz

        return arviz.from_netcdf(
            str(self._stored.path_of(self._stored.entry(group, hypothesis))), engine="h5netcdf"
        )

    def plot(
        self, kind: str = "fit", hypothesis: str | None = None, group: str | None = None
    ) -> "Figure":
        """A figure of the report: fit, comparison, parameters, pairs, residuals or diagnostics."""
        from porobayes.reports import assessment, curves, posteriors
        from porobayes.reports.page import house_style
        from porobayes.reports.view import View

        def view() -> View:
            return View(self._stored, self._stored.result(group)["group"])

        groups = [group] if group else [result["group"] for result in self.summary["analyses"]]
        kinds = {
            "fit": lambda: curves.fit_figure(
                [View(self._stored, g) for g in groups]
                if len(groups) <= curves.MOST_COLUMNS
                else [view()]
            ),
            "comparison": lambda: assessment.comparison_figure(view()),
            "parameters": lambda: posteriors.parameter_figure(view()),
            "pairs": lambda: posteriors.pair_figure(view(), self._converged(hypothesis, group)),
            "residuals": lambda: assessment.residual_figure(
                view(), self._converged(hypothesis, group)
            ),
            "diagnostics": lambda: assessment.diagnostic_figure(
                view(), self._stored.entry(group, hypothesis)["name"]
            ),
        }
        if kind not in kinds:
            raise InputError(f'There is no figure "{kind}". {suggest(kind, kinds)}')
        with house_style():
            figure = kinds[kind]()
        if figure is None:
            raise InputError(
                f'This run has too few converged hypotheses or parameters for a "{kind}" figure.'
            )
        return figure

    def report(self, group: str | None = None) -> Path:
        """Write report.html, with its figures and tables; or the page of one group."""
        from porobayes.reports.report import write_report

        return write_report(self._stored, group)

    def _converged(self, hypothesis: str | None, group: str | None) -> str:
        entry = self._stored.entry(group, hypothesis)
        if not entry["converged"]:
            raise UntrustedError(f"{entry['name']} did not converge: {entry['faults'][0]}.")
        return entry["name"]


def example(name: str) -> Path:
    """The study file of a bundled example. Their data are simulated."""
    folder = Path(str(resources.files("porobayes.data") / "examples"))
    names = sorted(path.stem for path in folder.glob("*.toml"))
    if name not in names:
        raise InputError(f'There is no example "{name}". {suggest(name, names)}')
    return folder / f"{name}.toml"


def _names(names: str | Sequence[str]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(names)


def _as_json(study: Mapping[str, Any]) -> dict[str, Any]:
    """A copy in the types that a study file can hold, so that it can be stored."""

    def plain(value: Any) -> Any:
        if isinstance(value, np.generic | np.ndarray):
            return value.tolist()
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        raise InputError(
            f"the study: a {type(value).__name__} is no value for a study. Pass a table as data=."
        )

    return json.loads(json.dumps(dict(study), default=plain))
