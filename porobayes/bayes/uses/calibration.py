"""Simulation-based calibration: data from the priors, fitted as real data would be."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from porobayes.bayes.inference.coordinates import prior_draws
from porobayes.bayes.inference.problem import pose
from porobayes.bayes.runs.batch import Workers
from porobayes.bayes.runs.comparison import Contender, compare
from porobayes.bayes.runs.fit import INTERVAL, Fit
from porobayes.bayes.runs.jobs import FitJob
from porobayes.bayes.runs.progress import progress
from porobayes.bayes.study.binding import Draws
from porobayes.bayes.study.definition import Analysis, Definition
from porobayes.bayes.study.hypotheses import Hypothesis
from porobayes.bayes.uses.beliefs import Belief
from porobayes.bayes.uses.inversion import calibrated_range, invert
from porobayes.bayes.uses.synthetic import measurements, simulate, with_true_saturation
from porobayes.errors import InputError, abridge

# The chance that sound inference fails the coverage band of some parameter; and so for the ranks.
FALSE_ALARM = 0.01
INVERTED = "saturation, by invert"
_MOST_UNCONVERGED = 0.05


@dataclass(frozen=True)
class Calibration:
    ranks: pd.DataFrame  # truth, replicate, parameter, rank (0 to 1), covered
    coverage: pd.DataFrame
    choices: pd.DataFrame
    passed: bool
    text: str


@dataclass
class _Replicate:
    truth: Hypothesis
    number: int
    values: Draws
    analysis: Analysis
    rng: np.random.Generator
    fits: dict[str, Fit] = field(default_factory=dict)


def calibrate(
    definition: Definition,
    hypothesis: str | None,
    group: str | None,
    replicates: int,
    noise_scale: float,
    workers: Workers,
    show_progress: bool,
) -> Calibration:
    """`noise_scale` multiplies the simulated noise, and the fits do not know of it."""
    if replicates < 1 or not noise_scale > 0:
        raise InputError("--replicates and --noise-scale must be above 0.")
    design = _design(definition, group)
    truths = [definition.hypothesis(hypothesis)] if hypothesis else list(definition.hypotheses)
    parameters = {h.name: pose(definition, design, h).parameters for h in definition.hypotheses}
    sampling = definition.file.sampling

    def jobs() -> Iterator[tuple[tuple[_Replicate, str], FitJob]]:
        for truth in truths:
            for number in range(replicates):
                rng = np.random.default_rng(
                    [sampling.seed, definition.hypotheses.index(truth), number]
                )
                values = prior_draws(parameters[truth.name], 1, rng)
                rows = (
                    with_true_saturation(design.frame, rng)
                    if design.uncertain_saturation
                    else design.frame
                )
                frame = design.frame.assign(
                    **measurements(definition, truth, rows, design.noise, values, rng, noise_scale)
                )
                replicate = _Replicate(truth, number, values, replace(design, frame=frame), rng)
                seeded = sampling.model_copy(update={"seed": int(rng.integers(2**32))})
                for rival in definition.hypotheses:
                    yield (
                        (replicate, rival.name),
                        FitJob(pose(definition, replicate.analysis, rival), seeded),
                    )

    ranks, outcomes = [], []
    count = len(truths) * replicates * len(definition.hypotheses)
    with progress(count, "Calibrating", show_progress) as step:
        for (replicate, name), fit in workers.run(jobs(), count, sampling.chains):
            replicate.fits[name] = fit if isinstance(fit, Fit) else Fit.failed(repr(fit))
            step(f"data set {replicate.number + 1} from {replicate.truth.name}", False)
            if len(replicate.fits) == len(definition.hypotheses):
                ranks += _ranks(definition, replicate, noise_scale)
                outcomes.append(_outcome(definition, replicate))
    table = pd.DataFrame(ranks, columns=["truth", "replicate", "parameter", "rank", "covered"])
    return _judge(
        table.sort_values(["truth", "replicate"], kind="stable", ignore_index=True),
        pd.DataFrame(outcomes),
    )


def _design(definition: Definition, group: str | None) -> Analysis:
    """The study's rows; for a table of conditions alone, with stand-in measurements."""
    if not definition.observables:
        table = simulate(definition, definition.hypotheses[0], np.random.default_rng(0))
        frame = definition.table.frame.assign(**{name: table[name] for name in table})
        definition = replace(definition, table=replace(definition.table, frame=frame))
    return definition.analysis(group or definition.analyses[0].group)


def _ranks(
    definition: Definition, replicate: _Replicate, noise_scale: float
) -> list[tuple[Any, ...]]:
    fit, rng, analysis = replicate.fits[replicate.truth.name], replicate.rng, replicate.analysis
    if not fit.converged:
        return []
    rows = []
    for name, draws in fit.draws.items():
        truth, found = replicate.values[name][0], fit.facts["parameters"][name]
        rows.append((name, np.mean(draws < truth), found["low"] <= truth <= found["high"]))
    if "saturation" in analysis.frame and analysis.frame["saturation"].nunique() > 1:
        prior = calibrated_range(analysis)
        row = analysis.frame.iloc[[rng.integers(len(analysis.frame))]].assign(
            saturation=prior.quantile(rng.random())
        )
        noise = {name: entry for name, entry in analysis.noise.items() if row[name].notna().all()}
        row = row.assign(
            **measurements(
                definition, replicate.truth, row, noise, replicate.values, rng, noise_scale
            )
        )
        belief = Belief(definition, replicate.truth, 1.0, fit.draws)
        inverted = invert([belief], analysis, row, prior, INTERVAL).iloc[0]
        low, high = inverted["saturation_low"], inverted["saturation_high"]
        rows.append((INVERTED, np.nan, low <= row["saturation"].iloc[0] <= high))
    return [(replicate.truth.name, replicate.number, *row) for row in rows]


def _outcome(definition: Definition, replicate: _Replicate) -> dict[str, Any]:
    contenders = [Contender(h.name, replicate.fits[h.name], None) for h in definition.hypotheses]
    verdict = compare(replicate.analysis, contenders, "loo", [])["verdict"]
    truth = replicate.truth.name
    is_right = verdict["best"] == truth
    return {
        "truth": truth,
        "ranked_first": is_right,
        "decisively_right": is_right and verdict["decisive"],
        "undecided": verdict["best"] is not None and not verdict["decisive"],
        "decisively_wrong": not is_right and verdict["decisive"],
        "no_verdict": verdict["best"] is None,
        "unconverged": not replicate.fits[truth].converged,
    }


def _judge(ranks: pd.DataFrame, outcomes: pd.DataFrame) -> Calibration:
    groups = ranks.groupby(["truth", "parameter"], sort=False)
    each = FALSE_ALARM / max(groups.ngroups, 1)  # Bonferroni makes the band simultaneous
    rows = []
    for (truth, name), part in groups:
        low, high = np.array(stats.binom.interval(1 - each, len(part), INTERVAL)) / len(part)
        covered = part["covered"].mean()
        uniformity = np.nan if name == INVERTED else stats.kstest(part["rank"], "uniform").pvalue
        passed = bool(low <= covered <= high and not uniformity < each)
        rows.append((truth, name, len(part), covered, low, high, uniformity, passed))
    coverage = pd.DataFrame(
        rows,
        columns=[
            "truth",
            "parameter",
            "data_sets",
            "coverage",
            "band_low",
            "band_high",
            "rank_p",
            "passed",
        ],
    )
    choices = outcomes.groupby("truth").mean().reset_index()
    unconverged = outcomes["unconverged"].mean()
    failed = coverage[~coverage["passed"].astype(bool)]
    if unconverged > _MOST_UNCONVERGED:
        text = (
            f"Calibration fails: {unconverged:.0%} of the fits did not converge. Narrow the priors,"
            " or remove draws from [sampling]."
        )
    elif len(failed):
        worst = abridge((f"{row.parameter} ({row.coverage:.0%})" for row in failed.itertuples()), 5)
        text = (
            f"Calibration fails: the {INTERVAL:.0%} intervals or the ranks are off for {worst}. Do"
            " not trust such error bars."
        )
    elif coverage.empty:
        text = "There is no free parameter to calibrate."
    else:
        text = (
            f"Calibration passes: over {len(outcomes)} simulated data sets, the {INTERVAL:.0%}"
            f" intervals held the truth {coverage['coverage'].min():.0%} to"
            f" {coverage['coverage'].max():.0%} of the time, which is within sampling error."
        )
    return Calibration(
        ranks, coverage, choices, unconverged <= _MOST_UNCONVERGED and failed.empty, text
    )
