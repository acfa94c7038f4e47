"""The commands. Each hands its arguments to the Python API and prints what comes back."""

import gc
import io
import os
import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import porobayes
from porobayes.errors import InputError, UntrustedError, suggest
from porobayes import cli_records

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


Target = Annotated[
    Path, typer.Argument(metavar="DIR", help="A stored run; or a study file, for its priors.")
]
At = Annotated[Path | None, typer.Option(metavar="TABLE", help="The conditions, as a table.")]
Grid = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME=VALUES",
        help="As saturation=0.3:0.9:25, frequency=10:1e4:20:log or frequency=500,1500.",
    ),
]
Interval = Annotated[float, typer.Option(help="The probability that an interval holds.")]
Sheet = Annotated[str | None, typer.Option(help="The sheet of a workbook.")]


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


def _grid(entries: list[str] | None) -> dict[str, str]:
    for entry in entries or ():
        if "=" not in entry:
            raise InputError(f"--grid {entry}: write NAME=VALUES, as in saturation=0.3:0.9:25.")
    return dict(entry.split("=", 1) for entry in entries or ())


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
def init(
    table: Annotated[Path, typer.Argument(metavar="TABLE", help="Your measurements.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Default: study.toml beside the table.")
    ] = None,
    columns: Annotated[
        list[str] | None, typer.Option(help='Each column in turn: "saturation,-,vp [km/s]".')
    ] = None,
    sheet: Sheet = None,
    cells: Annotated[str | None, typer.Option(help="A range, such as B3:F40.")] = None,
    missing: Annotated[list[str] | None, typer.Option(help="A mark for a missing value.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the file.")] = False,
) -> None:
    """Write a commented study that fits a table's columns."""
    path = porobayes.init(
        table,
        output,
        columns=_split(columns),
        sheet=sheet,
        cells=cells,
        missing=missing or (),
        overwrite=overwrite,
    )
    if output is None:
        sys.stdout.write(path.read_text(encoding="utf-8"))
    _say(
        f"Wrote {path}. The values marked ASSUMED are not your sample's: replace them, then use"
        " `porobayes check`."
    )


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


@app.command()
def predict(
    target: Target,
    at: At = None,
    grid: Grid = None,
    outputs: Annotated[
        list[str] | None, typer.Option(metavar="NAMES", help="Such as vp,biot_frequency,zener.")
    ] = None,
    hypothesis: Hypothesis = None,
    group: Group = None,
    band: Annotated[str, typer.Option(help="curve, or measurement to add the noise.")] = "curve",
    interval: Interval = 0.9,
    sheet: Sheet = None,
) -> None:
    """Print predictions with their bands, as CSV."""
    predictor = (
        porobayes.Study(target).predict
        if target.is_file()
        else partial(porobayes.Run(target).predict, group=group)
    )
    _print_table(
        predictor(
            at,
            grid=_grid(grid),
            outputs=_split(outputs),
            hypothesis=hypothesis,
            band=band,
            interval=interval,
            sheet=sheet,
        )
    )


@app.command()
def invert(
    folder: RunPath,
    table: Annotated[Path, typer.Argument(metavar="TABLE", help="New measurements.")],
    prior: Annotated[
        str | None, typer.Option(help="A range, 0.2:1, or a prior. Default: the calibrated range.")
    ] = None,
    hypothesis: Hypothesis = None,
    group: Group = None,
    interval: Interval = 0.9,
    sheet: Sheet = None,
) -> None:
    """Print the saturation behind new measurements, as CSV."""
    _print_table(
        porobayes.Run(folder).invert(
            table, prior=prior, hypothesis=hypothesis, group=group, interval=interval, sheet=sheet
        )
    )


@app.command()
def propose(
    folder: RunPath,
    parameter: Annotated[
        str | None, typer.Option(help="Narrow this one. Default: separate the leading hypotheses.")
    ] = None,
    at: At = None,
    grid: Grid = None,
    hypothesis: Hypothesis = None,
    group: Group = None,
    count: Annotated[int, typer.Option(min=1, help="How many candidates to list.")] = 10,
) -> None:
    """Print where to measure next, best first, as CSV."""
    table = porobayes.Run(folder).propose(
        parameter, at=at, grid=_grid(grid), hypothesis=hypothesis, group=group, count=count
    )
    _say(f"The best measurements to {table.attrs['aim']}:")
    _print_table(table)


@app.command()
def explain(
    target: Target,
    hypothesis: Hypothesis = None,
    group: Group = None,
    grid: Grid = None,
    table: Annotated[
        str | None, typer.Option(help="Print just learning, sobol or contrasts, as CSV.")
    ] = None,
) -> None:
    """Show what the data taught, what rests on priors, and how groups differ."""
    found = (
        porobayes.Study(target).explain(hypothesis, grid=_grid(grid))
        if target.is_file()
        else porobayes.Run(target).explain(hypothesis, group)
    )
    if table is None:
        print(found)
    elif table in found.tables:
        _print_table(found.tables[table])
    else:
        raise InputError(f'--table: there is no "{table}". {suggest(table, found.tables)}')


@app.command()
def calibrate(
    study: StudyPath,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="DIR", help="Default: STUDY-calibration."),
    ] = None,
    replicates: Annotated[int, typer.Option(min=1, help="Data sets from each hypothesis.")] = 100,
    hypothesis: Annotated[
        str | None, typer.Option(metavar="NAME", help="Simulate only from this one.")
    ] = None,
    group: Annotated[
        str | None, typer.Option(metavar="NAME", help="Of a split study. Default: the first.")
    ] = None,
    noise_scale: Annotated[
        float, typer.Option(help="Simulate this many times the noise that is fitted.")
    ] = 1.0,
    seed: Seed = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
) -> None:
    """Test a study's error bars on data simulated from its priors."""
    output = output or Path(f"{study.stem}-calibration")
    found = porobayes.Study(study).calibrate(
        output,
        replicates=replicates,
        hypothesis=hypothesis,
        group=group,
        noise_scale=noise_scale,
        seed=seed,
        jobs=jobs,
        scheduler=scheduler,
        overwrite=overwrite,
    )
    print(found)
    _say(f"Report: {output / 'report.html'}")
    raise typer.Exit(0 if found.trustworthy else UNTRUSTED)


app.command()(cli_records.pick)
app.command()(cli_records.tomogram)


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
