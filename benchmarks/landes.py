"""The Landes posterior for the peers, in whichever array library they use.

This is written apart from porobayes, as an expert would for one study: all that depends on no
parameter is computed once, and the three laws share one function.
"""

import csv
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

CASE = Path(__file__).parents[2] / "shared" / "cases" / "posterior_landes"
NAMES = (
    "brie_exponent[drainage]",
    "brie_exponent[second_imbibition]",
    "frame_bulk_modulus",
    "coupling_saturated",
    "noise.vp.sd",
    "noise.transfer.sd",
)
LOW, HIGH = np.log([1, 1, 1e7, 1e-7, 1e-3, 1e-5]), np.log([100, 100, 2e8, 1e-4, 1, 1e-2])
START = np.log([9, 40, 5e7, 2e-6, 0.03, 4e-4])  # the experimenters' own estimates


def _rows(name: str) -> np.ndarray:
    with (CASE.parents[1] / "data" / "holzhauer2017" / f"{name}.csv").open() as file:
        rows = [row for row in csv.reader(file) if row[0] in ("drainage", "second_imbibition")]
    return np.array(
        [[row[0] != "drainage", *(float(row[i] or 0) for i in (1, -2, -1))] for row in rows]
    )


def problems() -> dict[str, dict[str, np.ndarray]]:
    """For each hypothesis, the arrays that `log_likelihood` takes."""
    velocity, transfer = _rows("vp"), _rows("transfer")
    group, saturation, measured, reported = np.vstack([velocity, transfer]).T
    omega, fluid = 2 * np.pi * 1500, saturation * 998 + (1 - saturation) * 1.2
    viscosity = 1.8e-5 * (9.91e-4 / 1.8e-5) ** saturation
    ratio = omega * 1.65 * fluid * 2e-11 / (0.42 * viscosity)
    flow = 1j * viscosity / (omega * 2e-11) * (np.sqrt(1 - 1j * ratio * 4 / 6) - 1j * ratio)
    density = 0.58 * 2650 + 0.42 * fluid
    shared = {
        "group": group.astype(int),
        "log_saturation": np.log(saturation),
        "fluid": fluid,
        "flow": flow,
        "density": density,
        "c": density * flow - fluid**2,
        "measured": measured,
        "variance": reported**2,
        "is_vp": np.arange(len(group)) < len(velocity),
    }
    mobile = np.clip((saturation - 0.25) / 0.75, 0, 1)
    laws = {
        "guichet": mobile,
        "revil": mobile ** (3 + 2 / 1.7) / saturation**3.58,
        "jackson": mobile / saturation**2.58,
    }
    return {
        f"electrokinetic={name}": shared | {"gain": law * flow / np.sqrt(1 - 1.5j * ratio)}
        for name, law in laws.items()
    }


def log_likelihood(xp: Any, position: Any, d: Mapping[str, Any]) -> Any:
    """For each row. The last axis of `position` holds the logs of the parameters."""
    drainage, imbibition, frame, coupling, vp_sd, transfer_sd = (
        xp.exp(position[..., i, None]) for i in range(6)
    )
    fluid_modulus = (2.2e9 - 1.5e5) * xp.exp(
        xp.where(d["group"] == 1, imbibition, drainage) * d["log_saturation"]
    ) + 1.5e5
    alpha = 1 - frame / 36e9
    storage = 1 / ((alpha - 0.42) / 36e9 + 0.42 / fluid_modulus)
    cross = alpha * storage
    b = d["density"] * storage - 2 * d["fluid"] * cross + d["flow"] * (1.8 * frame + alpha * cross)
    root = xp.sqrt(b * b - 7.2 * storage * frame * d["c"])
    squared = 2 * d["c"] / (b + xp.where(b.real * root.real + b.imag * root.imag < 0, -root, root))
    vp = 1 / xp.sqrt(0.5 * (xp.abs(squared) + squared.real))
    psi = d["gain"] * (cross * squared - d["fluid"]) / (storage * squared - d["flow"])
    size = xp.sqrt(psi.real**2 + psi.imag**2 + 1e-200)
    predicted = xp.where(d["is_vp"], vp, coupling * xp.sign(psi.real) * size)
    variance = d["variance"] + xp.where(d["is_vp"], vp_sd * vp, transfer_sd) ** 2
    return (
        math.log(0.375)
        - 0.5 * xp.log(variance)
        - 2.5 * xp.log1p((d["measured"] - predicted) ** 2 / (4 * variance))
    )


def to_values(positions: np.ndarray) -> np.ndarray:
    return np.exp(positions) * [1, 1, 1, -1, 1, 1]
