"""porobayes beside the emcee and NumPyro scripts, each in a process of its own."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil
from landes import CASE

import porobayes

STUDIES = {"landes": CASE / "study.toml", "tank": porobayes.example("tank")}
Fits = dict[str, dict[str, Any]]


def timed(arguments: list[Any], **environment: Any) -> tuple[float, float, str]:
    """Seconds, peak megabytes with any children, and what it printed."""
    with tempfile.TemporaryFile("w+") as printed:
        start, peak = time.perf_counter(), 0
        settings = (
            os.environ | {"OPENBLAS_NUM_THREADS": "1"} | {k: str(v) for k, v in environment.items()}
        )
        process = psutil.Popen(
            [sys.executable, *map(str, arguments)],
            stdout=printed,
            stderr=subprocess.DEVNULL,
            env=settings,
        )
        children: list[psutil.Process] = []
        for tick in range(10**9):
            with suppress(psutil.Error):
                children = children if tick % 25 else process.children()
                peak = max(peak, sum(p.memory_info().rss for p in (process, *children)))
            if process.poll() is not None:
                break
            time.sleep(0.02)
        if process.returncode:
            raise RuntimeError(f"{arguments} ended with status {process.returncode}")
        printed.seek(0)
        return time.perf_counter() - start, peak / 1e6, printed.read()


def ours(study: Path, cache: Path, *flags: Any) -> tuple[float, float, Fits]:
    with tempfile.TemporaryDirectory() as output:
        seconds, peak, _ = timed(
            ["-m", "porobayes", "run", study, "-o", output, *flags], POROBAYES_CACHE=cache
        )
        analyses = porobayes.Run(output).summary["analyses"]
    return (
        seconds,
        peak,
        {
            " ".join(filter(None, (a["group"], h["name"]))): h
            for a in analyses
            for h in a["hypotheses"]
        },
    )


def peer(name: str, study: str, cache: Path) -> tuple[float, float, Fits]:
    seconds, peak, printed = timed(
        [Path(__file__).with_name("peers.py"), name, study], PEER_CACHE=cache
    )
    return seconds, peak, json.loads(printed)


def rate(fit: dict[str, Any]) -> float:
    return min(p["ess_bulk"] for p in fit["parameters"].values()) / fit["sampling_seconds"]


def agrees(theirs: dict[str, Any], own: dict[str, Any]) -> bool:
    """Within the tolerances of the Landes case: means to 0.25 sd, and LOO to 1.5."""
    pairs = ((p, own["parameters"][name]) for name, p in theirs["parameters"].items())
    is_near = all(abs(p["mean"] - ours["mean"]) < 0.25 * ours["sd"] for p, ours in pairs)
    return is_near and abs(theirs["elpd_loo"] - own["elpd_loo"]) < 1.5


def compare(study: str, repeats: int) -> None:
    """The first run of each has an empty cache. The warm ones take turns, and give their median."""
    with tempfile.TemporaryDirectory() as folder:
        cache = Path(folder)
        contenders = {
            "porobayes": lambda: ours(STUDIES[study], cache, "--no-report"),
            "emcee": lambda: peer("emcee", study, cache),
            "NumPyro": lambda: peer("numpyro", study, cache / "jax"),
            "porobayes with report": lambda: ours(STUDIES[study], cache),
        }
        rounds = [
            {name: contender() for name, contender in contenders.items()}
            for _ in range(1 + repeats)
        ]
    cold, warm = rounds[0], rounds[1:]
    own = warm[0]["porobayes"][2]
    print(
        f"\n{study}\n\n| | cold (s) | warm (s) | peak (MB) | ESS/s: least, median, most | fits that"
        " agree with ours |\n|---|---|---|---|---|---|"
    )
    seconds, rates = {}, {}
    for name in contenders:
        seconds[name] = statistics.median(r[name][0] for r in warm)
        rates[name] = {fit: statistics.median(rate(r[name][2][fit]) for r in warm) for fit in own}
        spread = ", ".join(f"{f(rates[name].values()):,.0f}" for f in (min, statistics.median, max))
        same = sum(agrees(warm[0][name][2][fit], own[fit]) for fit in own)
        print(
            f"| {name} | {cold[name][0]:.1f} | {seconds[name]:.1f} |"
            f" {max(r[name][1] for r in rounds):.0f} | {spread} | {same} of {len(own)} |"
        )
    ratios = [
        rates["porobayes"][fit] / max(rates["emcee"][fit], rates["NumPyro"][fit]) for fit in own
    ]
    print(
        f"\nESS/s over the better peer's, fit by fit: {min(ratios):.1f} to {max(ratios):.1f},"
        f" median {statistics.median(ratios):.1f}"
    )
    print(
        "warm run over the faster peer's:"
        f" {seconds['porobayes'] / min(seconds['emcee'], seconds['NumPyro']):.2f}"
    )
    print(f"cold run over NumPyro's: {cold['porobayes'][0] / cold['NumPyro'][0]:.2f}")
    print(
        "report over the warm run:"
        f" {seconds['porobayes with report'] / seconds['porobayes'] - 1:.2f}"
    )
