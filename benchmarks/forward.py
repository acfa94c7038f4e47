"""Velocity and 1/Q on a million points, against plain NumPy and rockphypy."""

import timeit
from collections.abc import Callable

import numpy as np
from rockphypy import Fluid

from porobayes import Model, preset

ROCK = preset("picotti_sandstone") | {"tortuosity": 2, "pore_shape": 8, "patch_size": 0.4}
K_DRY, MU, K_GRAIN, PHI, PERMEABILITY = 8e9, 9.5e9, 37e9, 0.3, ROCK["permeability"]


def _measured(slowness: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return 1 / slowness.real, 2 * np.abs(slowness.imag) / slowness.real


def numpy_biot(saturation: np.ndarray, frequency: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    omega, alpha = 2 * np.pi * frequency, 1 - K_DRY / K_GRAIN
    fluid, viscosity = 78 + 962 * saturation, 1.5e-4 * np.exp(np.log(20) * saturation)
    storage = 1 / ((alpha - PHI) / K_GRAIN + PHI * (saturation / 2.25e9 + (1 - saturation) / 12e6))
    density, inertia, drag = (
        0.7 * 2650 + PHI * fluid,
        2 / PHI * fluid,
        viscosity / (omega * PERMEABILITY),
    )
    flow = inertia + 1j * drag * np.sqrt(1 - 0.5j * (inertia / drag))
    drained, c = K_DRY + 4 / 3 * MU, density * flow - fluid**2
    b = (density - 2 * alpha * fluid) * storage + flow * (drained + alpha**2 * storage)
    root = np.sqrt(b * b - 4 * drained * storage * c)
    return _measured(np.sqrt(2 * c / (b + np.where((b.conj() * root).real < 0, -root, root))))


def numpy_white(saturation: np.ndarray, frequency: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    omega, alpha, b = 2 * np.pi * frequency, 1 - K_DRY / K_GRAIN, 0.4
    a = b * np.cbrt(1 - saturation)
    m1, m2 = (1 / ((alpha - PHI) / K_GRAIN + PHI / fluid) for fluid in (12e6, 2.25e9))
    k1, k2 = K_DRY + alpha**2 * m1, K_DRY + alpha**2 * m2
    root = np.sqrt(omega)
    g1, g2 = (
        root * np.sqrt(1j * eta * k / (PERMEABILITY * K_DRY * m))
        for eta, k, m in ((1.5e-4, k1, m1), (3e-3, k2, m2))
    )
    x, y, z = g1 * a, g2 * a, g2 * b
    e1, e2 = np.exp(-2 * x), np.exp(2 * (y - z))
    z1 = (1 - e1) / (x - 1 + (x + 1) * e1)
    z2 = ((z + 1) * e2 + z - 1) / ((z + 1) * (y - 1) * e2 - (z - 1) * (y + 1))
    gap = ((k1 - K_DRY) * (3 * k2 + 4 * MU) - (k2 - K_DRY) * (3 * k1 + 4 * MU)) / (
        k2 * (3 * k1 + 4 * MU) + 4 * MU * (k1 - k2) * (1 - saturation)
    )
    w = (
        3j
        * PERMEABILITY
        / b**3
        * (m1 / k1 - m2 / k2)
        * (a * gap / omega)
        / (1.5e-4 * z1 - 3e-3 * z2)
    )
    hill = 1 / ((1 - saturation) / (k1 + 4 / 3 * MU) + saturation / (k2 + 4 / 3 * MU)) - 4 / 3 * MU
    return _measured(
        np.sqrt((0.7 * 2650 + PHI * (78 + 962 * saturation)) / (hill / (1 - w * hill) + 4 / 3 * MU))
    )


def rockphypy_biot(saturation: np.ndarray, frequency: np.ndarray) -> object:
    """It has Biot's own viscodynamic operator for tubes, so only its time is compared."""
    fluid_modulus = 1 / (saturation / 2.25e9 + (1 - saturation) / 12e6)
    pore = np.sqrt(8 * 2 * PERMEABILITY / PHI)
    return Fluid.Biot(
        K_DRY,
        MU,
        K_GRAIN,
        fluid_modulus,
        2650,
        78 + 962 * saturation,
        1.5e-4 * 20**saturation,
        PHI,
        PERMEABILITY,
        pore,
        2,
        frequency,
    )


def rockphypy_white(saturation: np.ndarray, frequency: np.ndarray) -> object:
    radius = 0.4 * np.cbrt(1 - saturation)
    return Fluid.White_Dutta_Ode(
        K_DRY,
        MU,
        K_GRAIN,
        PHI,
        2650,
        78,
        1040,
        12e6,
        2.25e9,
        1.5e-4,
        3e-3,
        PERMEABILITY,
        radius,
        1 - saturation,
        frequency,
    )


def compare() -> None:
    rng = np.random.default_rng(0)
    saturation, frequency = rng.uniform(0.5, 0.99, 10**6), 10 ** rng.uniform(1, 4, 10**6)

    def seconds(function: Callable[..., object]) -> float:
        return min(timeit.repeat(lambda: function(saturation, frequency), number=1, repeat=5))

    print(
        "\n| a million points | porobayes (ms) | plain NumPy over that | rockphypy over that"
        " |\n|---|---|---|---|"
    )
    for flow, plain, package in (
        ("biot", numpy_biot, rockphypy_biot),
        ("white_spherical", numpy_white, rockphypy_white),
    ):

        def own(s: np.ndarray, f: np.ndarray, flow: str = flow) -> list[np.ndarray]:
            return list(
                Model(flow=flow)
                .evaluate(["vp", "inverse_qp"], **ROCK, saturation=s, frequency=f)
                .values()
            )

        np.testing.assert_allclose(
            own(saturation, frequency), plain(saturation, frequency), rtol=1e-6
        )
        time = seconds(own)
        print(
            f"| {flow} | {1000 * time:.0f} | {seconds(plain) / time:.1f} |"
            f" {seconds(package) / time:.1f} |"
        )
