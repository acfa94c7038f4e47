"""The demo's 24 posteriors for the peers, with the same interface as `landes`."""

import csv
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

NAMES = ("frame_inverse_q", "m_water", "m_gas", "coupling_saturated", "noise.transfer.sd")
LOW, HIGH = (
    np.array([0.05, 0.25, 0.25, *np.log([1e-7, 1e-5])]),
    np.array([0.25, 3.25, 3.25, *np.log([1e-5, 1e-3])]),
)
START = np.array([0.12, 1.0, 1.5, *np.log([1.7e-6, 1e-4])])


def to_values(positions: np.ndarray) -> np.ndarray:
    return np.column_stack([positions[:, :3], np.exp(positions[:, 3:]) * [-1, 1]])


def problems() -> dict[str, dict[str, np.ndarray]]:
    with (
        Path(__file__).parents[1] / "porobayes" / "data" / "examples" / "tank.csv"
    ).open() as file:
        rows = list(csv.reader(file))[1:]
    result = {}
    for sequence in dict.fromkeys(row[0] for row in rows):
        saturation, vp, _, loss, _, transfer = np.array(
            [row[1:7] for row in rows if row[0] == sequence], dtype=float
        ).T
        omega, fluid, viscosity = (
            2 * np.pi * 1700,
            saturation * 1000 + (1 - saturation) * 1.2,
            1e-5 * 100**saturation,
        )
        water, gas = (saturation - 0.3) / 0.7, (0.9 - saturation) / 0.9
        ratio = omega * 1.75 * fluid * 1.02e-11 / (0.4 * viscosity)
        shared = {
            "vp": vp,
            "loss": loss,
            "transfer": transfer,
            "fluid": fluid,
            "density": 0.6 * 2650 + 0.4 * fluid,
            "ratio": ratio,
            "drag": viscosity / (omega * 1.02e-11),
            "compliance": 0.4 * (saturation / 2.5e9 + (1 - saturation) / 1.5e5),
            "log_mobile": np.log([water, gas]),
            "root_mobile": np.sqrt([water, gas]),
        }
        compliance = (1 / 44e9 + 1 / (36e9 + 44e9 / 3)) / (4 * np.pi)
        laws = {
            "guichet": water,
            "revil": water ** (3 + 2 / 1.7) / saturation**3.58,
            "jackson": water / saturation**2.58,
        }
        for pressure, buoyancy in (("constant", 0), ("saturation", 1000)):
            load = 0.6 * (2650 - buoyancy * saturation) * 9.81 * 0.17 / 18e6
            frame = (
                (4 * 0.36 * 81 * 18e6 / (np.pi**4 * compliance**2)) ** (1 / 3) / 6 * np.sqrt(load)
            )
            for name, law in laws.items():
                key = f"{sequence} effective_pressure={pressure},electrokinetic={name}"
                result[key] = shared | {"frame": frame, "gain": law / np.sqrt(1 - 2j * ratio)}
    return result


def log_likelihood(xp: Any, position: Any, d: Mapping[str, Any]) -> Any:
    inverse_q, m_water, m_gas, log_coupling, log_sd = (position[..., i, None] for i in range(5))
    bulk, shear = (
        d["frame"] * xp.exp((2 / np.pi * math.log(0.85) - 1j) * xp.arctan(q))
        for q in (inverse_q, inverse_q / 0.6)
    )
    relative = sum(
        d["root_mobile"][i] * (1 - (1 - xp.exp(d["log_mobile"][i] / m)) ** m) ** 2
        for i, m in enumerate((m_water, m_gas))
    )
    flow = d["fluid"] * (1.75 / 0.4) + 1j * d["drag"] / relative * xp.sqrt(
        1 - 0.5j * d["ratio"] * relative**2
    )
    alpha, drained = 1 - bulk / 36e9, bulk + 0.8 * shear
    storage = 1 / ((alpha - 0.4) / 36e9 + d["compliance"])
    cross, c = alpha * storage, d["density"] * flow - d["fluid"] ** 2
    b = d["density"] * storage - 2 * d["fluid"] * cross + flow * (drained + alpha * cross)
    root = xp.sqrt(b * b - 4 * storage * drained * c)
    squared = 2 * c / (b + xp.where(b.real * root.real + b.imag * root.imag < 0, -root, root))
    slowness = xp.sqrt(squared)
    psi = d["gain"] * flow * (cross * squared - d["fluid"]) / (storage * squared - flow)
    misfit = (
        ((1 / slowness.real - d["vp"]) / 3) ** 2
        + ((2 * slowness.imag / slowness.real - d["loss"]) / 0.004) ** 2
        + (xp.exp(log_coupling) * xp.sign(psi.real) * xp.abs(psi) - d["transfer"]) ** 2
        * xp.exp(-2 * log_sd)
    )
    return -0.5 * misfit - log_sd - math.log(3 * 0.004 * (2 * np.pi) ** 1.5)
