"""Ranks the hypotheses of one analysis, and words the verdict."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from porobayes.bayes.runs.checks import Finding, check_fit
from porobayes.bayes.runs.fit import Fit
from porobayes.bayes.runs.series import blocks_of
from porobayes.bayes.study.definition import Analysis
from porobayes.data.tables import place_of
from porobayes.errors import abridge

DECISIVE_LEAD = 4.0
DECISIVE_STANDARD_ERRORS = 2.0
METHODS = {"loo": "leave-one-out", "blocks": "blocked", "groups": "leave-one-group-out"}
_SUMMARY_KEYS = ("mean", "sd", "low", "high", "r_hat", "ess_bulk", "unit")
_ADVICE = (
    "Remove draws and tune from [sampling], so that sampling goes on until it converges, or raise "
    'them; try sampler = "smc"; narrow the priors of the parameters named, or fix one of two that '
    "trade off."
)


@dataclass(frozen=True)
class Contender:
    name: str
    fit: Fit
    file: str | None
    folds: Sequence[Fit] = ()
    warnings: Sequence[str] = ()

    @property
    def faults(self) -> list[str]:
        in_folds = [f"in a fold, {fault}" for fold in self.folds for fault in fold.facts["faults"]]
        return [*self.fit.facts["faults"], *in_folds[:1]]

    @property
    def scores(self) -> np.ndarray | None:
        """By row, from the kind of cross-validation that decides."""
        fits = self.folds or [self.fit]
        if self.fit.has_failed or any(fit.has_failed for fit in fits):
            return None
        return np.maximum(np.sum([fit.rows["elpd"] for fit in fits], axis=0), -1e100)


def standard_error(values: np.ndarray, clusters: np.ndarray | None = None) -> float:
    """Of the sum. Rows that share a cluster need not be independent."""
    if clusters is None:
        return float(np.sqrt(len(values) * values.var()))
    sums = np.bincount(np.unique(clusters, return_inverse=True)[1], values - values.mean())
    return float(np.sqrt(len(sums) / max(len(sums) - 1, 1) * np.sum(sums**2)))


def stacking_weights(scores: np.ndarray) -> np.ndarray:
    """Yao et al. (2018). As ArviZ's `compare`, which cannot take refitted or fold scores."""
    from scipy.optimize import minimize

    densities = np.exp(scores - scores.max(axis=0))

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        mixed = weights @ densities + 1e-12
        return float(weights.sum() - np.log(mixed).mean()), 1 - (densities / mixed).mean(axis=1)

    # At this loss's minimum over positive weights, they sum to 1 of their own accord.
    start = np.full(len(scores), 1 / len(scores))
    weights = minimize(
        loss, start, jac=True, bounds=[(1e-9, 1)] * len(start), method="L-BFGS-B", tol=1e-12
    ).x
    weights = np.where(weights > 2e-9, weights, 0)
    return weights / weights.sum()


def is_decisive(entry: Mapping[str, Any]) -> bool:
    """Whether the leader is clearly ahead of this rival."""
    return bool(
        entry["elpd_diff"] > max(DECISIVE_LEAD, DECISIVE_STANDARD_ERRORS * entry["diff_se"])
    )


def compare(
    analysis: Analysis, contenders: Sequence[Contender], method: str, folds: Sequence[np.ndarray]
) -> dict[str, Any]:
    """An analysis's part of summary.json."""
    scores = {c.name: values for c in contenders if (values := c.scores) is not None}
    ranked = sorted(contenders, key=lambda c: -scores[c.name].sum() if c.name in scores else np.inf)
    sound = [c.name for c in ranked if not c.faults]
    weights = (
        dict(zip(sound, stacking_weights(np.array([scores[n] for n in sound])), strict=True))
        if sound
        else {}
    )
    clusters = blocks_of(analysis.frame)
    for number, rows in enumerate(folds if method == "groups" else ()):
        clusters[rows] = number

    entries = []
    for contender in ranked:
        entry = _entry(analysis, contender)
        if contender.name in scores:
            own = scores[contender.name]
            gap = scores[ranked[0].name] - own
            plain, blocked = standard_error(gap), standard_error(gap, clusters)
            entry |= {
                "elpd": float(own.sum()),
                "elpd_diff": max(float(gap.sum()), 0.0),
                "diff_se": plain if method == "loo" else max(plain, blocked),
                "diff_se_blocks": blocked,
                "weight": float(weights.get(contender.name, 0)),
            }
        entries.append(entry)
    return {
        "group": analysis.group,
        "rows": len(analysis.frame),
        "validation": method,
        "verdict": _verdict(analysis, ranked, entries, method),
        "hypotheses": entries,
    }


def _entry(analysis: Analysis, contender: Contender) -> dict[str, Any]:
    fit = contender.fit
    entry = {
        "name": contender.name,
        "converged": not contender.faults,
        **dict.fromkeys(("elpd", "elpd_loo", "elpd_se", "elpd_diff", "diff_se", "diff_se_blocks")),
        "weight": 0.0,
        "sampling_seconds": fit.facts.get("sampling_seconds", 0.0),
        "divergences": fit.facts.get("divergences", 0),
        "faults": contender.faults,
        "warnings": list(contender.warnings),
        "refitted_rows": [],
        "unreliable_rows": [],
        "file": contender.file,
        "parameters": {
            name: {key: p[key] for key in _SUMMARY_KEYS}
            for name, p in fit.facts["parameters"].items()
        },
    }
    if not fit.has_failed:
        entry |= {
            "elpd_loo": float(fit.rows["elpd"].sum()),
            "elpd_se": standard_error(fit.rows["elpd"]),
            "refitted_rows": [
                place_of(analysis.frame, row) for row in np.flatnonzero(fit.rows["refitted"])
            ],
            "unreliable_rows": [place_of(analysis.frame, row) for row in fit.unreliable_rows],
        }
    return entry


def _doubt(fit: Fit) -> tuple[float, float]:
    """How far the true score may lie below and above one with unrepaired rows.

    No row scores better left out than left in. Below, there is no such bound, so each row is
    allowed 2 plus three times what leaving it out has cost already.
    """
    rows = fit.unreliable_rows
    cost = float(np.sum(np.maximum(fit.rows["lpd"][rows] - fit.rows["elpd"][rows], 0)))
    return 2 * len(rows) + 3 * cost, cost


def _verdict(
    analysis: Analysis, ranked: Sequence[Contender], entries: Sequence[dict[str, Any]], method: str
) -> dict[str, Any]:
    def verdict(
        best: str | None, decisive: bool, text: str, cautions: Sequence[Finding] = ()
    ) -> dict[str, Any]:
        return {
            "best": best,
            "decisive": decisive,
            "text": text,
            "cautions": [asdict(c) for c in cautions],
        }

    if unsound := [c for c in ranked if c.faults]:
        reasons = "; ".join(f"for {c.name}, {c.faults[0]}" for c in unsound[:3])
        advice = "" if all(c.fit.has_failed for c in unsound) else f" What to try: {_ADVICE}"
        return verdict(
            None,
            False,
            f"No verdict: {len(unsound)} of {len(ranked)} fits did not converge"
            f" ({reasons}).{advice}",
        )

    leader, best = ranked[0], entries[0]
    rivals = list(zip(ranked[1:], entries[1:], strict=True))
    for rival, entry in rivals if method == "loo" else ():
        if entry["elpd_diff"] < _doubt(leader.fit)[0] + _doubt(rival.fit)[1]:
            places = abridge(dict.fromkeys(best["unreliable_rows"] + entry["unreliable_rows"]), 4)
            return verdict(
                None,
                False,
                f"No verdict: leave-one-out is unreliable for some rows ({places}), by enough to"
                f" change the order of {leader.name} and {rival.name}. What to try: check those"
                ' rows, use family = "student_t" under [noise], or raise max_refits under'
                " [sampling].",
            )

    cautions = check_fit(analysis, leader.fit)
    cautions += [Finding("validity", warning) for warning in leader.warnings]
    if method == "loo" and best["unreliable_rows"]:
        cautions.append(
            Finding(
                "pareto_k",
                f"Leave-one-out is unreliable for {abridge(best['unreliable_rows'], 4)}. Check"
                " those rows, or raise max_refits under [sampling].",
            )
        )
    if count := best["divergences"]:
        cautions.append(
            Finding(
                "divergences",
                f"{count} of the sampler's steps diverged: few enough to accept, but far tails may"
                " be slightly off.",
            )
        )
    if not rivals:
        return verdict(
            leader.name,
            True,
            "The fit converged. There is one hypothesis, so nothing is ranked.",
            cautions,
        )

    level = [entry for _, entry in rivals if not is_decisive(entry)]
    runner_up = (level or entries[1:])[0]
    lead = f"{runner_up['elpd_diff']:.1f} ± {runner_up['diff_se']:.1f} points"
    if cautions and {"misfit", "correlated"} & {c.kind for c in cautions} and method == "loo":
        holds = all(
            e["elpd_diff"] > DECISIVE_STANDARD_ERRORS * e["diff_se_blocks"] for e in entries[1:]
        )
        outcome = (
            ""
            if level
            else ", and it holds"
            if holds
            else ", so the verdict is less sure than it looks"
        )
        text = (
            "Counting blocks of neighbouring rows as one, the lead is"
            f" {runner_up['elpd_diff']:.1f} ± "
            f"{runner_up['diff_se_blocks']:.1f}{outcome}. For a stricter test, set method ="
            ' "blocks" under [validation].'
        )
        cautions.insert(
            sum(c.kind in ("misfit", "correlated") for c in cautions), Finding("blocks", text)
        )
    if level:
        names = abridge([leader.name, *(entry["name"] for entry in level)], 4, " | ")
        worse = len(rivals) - len(level)
        text = (
            f"The data cannot tell these hypotheses apart: {names}. The first leads the second by"
            f" {lead}, and a clear lead needs more than {DECISIVE_LEAD:g} points and twice its ±"
            " figure."
        )
        return verdict(
            leader.name,
            False,
            text
            + f" The other {worse} {'is' if worse == 1 else 'are'} clearly worse." * bool(worse),
            cautions,
        )
    text = (
        f"The data favour {leader.name}. It predicts measurements that it has not seen clearly"
        f" better than {'every rival' if len(rivals) > 1 else 'its rival'}, and leads"
        f" {runner_up['name']} by {lead}."
    )
    return verdict(leader.name, True, text, cautions)
