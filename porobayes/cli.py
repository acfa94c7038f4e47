"""The commands. Each hands its arguments to the Python API and prints what comes back."""

import gc
import io
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import porobayes
from porobayes.errors import InputError, UntrustedError

if TYPE_CHECKING:
    import pandas as pd

BAD_INPUT, UNTRUSTED, INTERRUPTED = 2, 3, 130

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

StudyPath = Annotated[Path, typer.Argument(metavar="STUDY", help="A study file (TOML).")]
RunPath = Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a stored run.")]
Output = Annotated[
    Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write to.")
]
Seed = Annotated[int | None, typer.Option(min=0, help="In place of the study's seed.")]
Jobs = Annotated[int | None, typer.Option(min=1, help="Cores to use. Default: all.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run the fits on this Dask cluster.")
]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Replace a different run in the folder.")
]
NoReport = Annotated[bool, typer.Option("--no-report", help="Store the run, but write no report.")]
Hypothesis = Annotated[str | None, typer.Option(metavar="NAME", help="Use only this hypothesis.")]
Group = Annotated[str | None, typer.Option(metavar="NAME", help="A group of a split study.")]


def _say(message: object) -> None:
    print(
        "".join(c if c.isprintable() or c == "\n" else " " for c in str(message)), file=sys.stderr
    )


def _print_table(table: "pd.DataFrame") -> None:
    from porobayes.data.writing import to_csv, with_units

    for warning in table.attrs.get("warnings", ()):
        _say(f"Warning: {warning}")
    sys.stdout.write(to_csv(with_units(table)))


def _split(names: list[str] | None) -> list[str]:
    return [name.strip() for entry in names or () for name in entry.split(",")]


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"porobayes {porobayes.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Bayesian inference for waves in partially saturated sands and rocks.

    Exit status: 0 done, 2 bad input, 3 finished but not to be trusted.
    """


@app.command()
def demo(
    output: Output = Path("demo-run"),
    example: Annotated[str, typer.Option(help="tank, patchy or cement.")] = "tank",
    no_report: NoReport = False,
    seed: Seed = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
) -> None:
    """Run a bundled study of simulated data."""
    run(porobayes.example(example), output, no_report, seed, jobs, scheduler, overwrite)


@app.command()
def check(study: StudyPath) -> None:
    """Show how a study and its tables are understood."""
    print(porobayes.Study(study).check())


@app.command()
def run(
    study: StudyPath,
    output: Output,
    no_report: NoReport = False,
    seed: Seed = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
) -> None:
    """Fit the hypotheses, compare them and write a report."""
    result = porobayes.Study(study).run(
        output, report=False, seed=seed, jobs=jobs, scheduler=scheduler, overwrite=overwrite
    )
    _say(f"\n{result}\n")
    _say(f"Stored in {output}" if no_report else f"Report: {result.report()}")
    raise typer.Exit(0 if result.trustworthy else UNTRUSTED)


@app.command()
def report(folder: RunPath, group: Group = None) -> None:
    """Write the report of a stored run again."""
    result = porobayes.Run(folder)
    _say(f"Report: {result.report(group)}")
    if not result.trustworthy:
        raise UntrustedError("This run has no verdict. The report says why.")


@app.command()
def forward(
    study: StudyPath,
    also: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A further output, such as vp_slow.")
    ] = None,
) -> None:
    """Print the predictions for each row, as CSV."""
    _print_table(porobayes.Study(study).forward(_split(also)))


@app.command()
def simulate(
    study: StudyPath,
    hypothesis: Hypothesis = None,
    seed: Seed = None,
    from_prior: Annotated[
        bool, typer.Option("--from-prior", help="Draw the parameters from their priors.")
    ] = False,
) -> None:
    """Print simulated measurements, as a table that `run` reads."""
    source = porobayes.Study(study)
    table = source.simulate(hypothesis, seed=seed, from_prior=from_prior)
    _say(
        f"Simulated from {hypothesis or source.hypotheses[0]}, with priors"
        f" {'drawn at random' if from_prior else 'at their medians'}."
    )
    _print_table(table)


def main() -> None:
    # The linear algebra is tiny, and its idle threads would spin on the sampler's cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Importing the scientific libraries makes millions of objects, none of them garbage.
    gc.set_threshold(200_000, 10, 100)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    try:
        app(prog_name="porobayes")
    except (InputError, UntrustedError) as error:
        _say(error)
        sys.exit(BAD_INPUT if isinstance(error, InputError) else UNTRUSTED)
    except SystemExit as stop:
        if stop.code == INTERRUPTED:
            _say("Interrupted. Finished fits are kept, and the same command resumes.")
        gc.freeze()  # spares the exit a last collection
        raise
