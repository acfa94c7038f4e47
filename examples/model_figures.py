"""Draws the main model figures of the five papers: `python examples/model_figures.py [FOLDER]`."""

import sys
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from porobayes import Model, preset

SAND, ROCK = preset("landes_sand"), preset("picotti_sandstone")
SATURATION, FREQUENCY = "water saturation", "frequency (Hz)"


def barriere(maps: Axes, velocity: Axes, loss: Axes) -> None:
    saturation, frequency = np.linspace(0, 1, 201), np.geomspace(10, 1e4, 121)
    values = SAND | {"pore_shape": 8, "residual_water": 0.3}
    biot = Model(frame="walton").evaluate(
        ["inverse_qp", "biot_frequency"],
        **values,
        saturation=saturation,
        frequency=frequency[:, None],
    )
    maps.figure.colorbar(maps.pcolormesh(saturation, frequency, biot["inverse_qp"]), label="1/Q")
    maps.plot(saturation, biot["biot_frequency"][0], "w--")
    maps.set(
        title="Barrière, fig. 1b", yscale="log", ylim=(10, 1e4), xlabel=SATURATION, ylabel=FREQUENCY
    )
    saturation = np.linspace(0.3, 0.9, 121)
    for name, (inverse_q, m_water, m_gas, pressure) in {
        "I2": (0.12, 1.05, 2.05, "saturation"),
        "D2": (0.09, 1.1, 1, "constant"),
        "I3": (0.14, 0.525, 2.35, "saturation"),
        "D3": (0.14, 1.175, 1, "constant"),
    }.items():
        model = Model(
            frame="walton",
            frame_loss="constant_q",
            relative_permeability="van_genuchten",
            effective_pressure=pressure,
        )
        fitted = {"frame_inverse_q": inverse_q, "m_water": m_water, "m_gas": m_gas}
        curves = model.evaluate(
            ["vp", "inverse_qp"], **values, **fitted, saturation=saturation, frequency=1700
        )
        velocity.plot(saturation, curves["vp"], label=name)
        loss.plot(saturation, curves["inverse_qp"], label=name)
    velocity.set(title="Barrière, fig. 7", xlabel=SATURATION, ylabel="Vp (m/s)")
    loss.set(title="Barrière, fig. 7", xlabel=SATURATION, ylabel="1/Q")


def bordes(spectrum: Axes, coupling: Axes, transfer: Axes) -> None:
    frequency, saturation = np.geomspace(1, 1e6, 200), np.linspace(0.2, 1, 801)
    for law in ("dynamic", "low_frequency", "simplified"):
        model = Model(transfer=law)
        spectrum.loglog(
            frequency,
            model.evaluate("transfer_magnitude", **SAND, saturation=1, frequency=frequency),
            label=law,
        )
        transfer.plot(
            saturation,
            1e3
            * model.evaluate("transfer_magnitude", **SAND, saturation=saturation, frequency=1500),
            label=law,
        )
    for law in ("guichet", "revil", "jackson"):
        coupling.plot(
            saturation,
            -1e6 * Model(electrokinetic=law).evaluate("coupling", **SAND, saturation=saturation),
            label=law,
        )
    spectrum.set(title="Bordes, fig. 1a", xlabel=FREQUENCY, ylabel="|ψ| (V s²/m²)")
    coupling.set(title="Bordes, fig. 2", xlabel=SATURATION, ylabel="|C_ek| (µV/Pa)")
    transfer.set(title="Bordes, fig. 3b", xlabel=SATURATION, ylabel="|ψ| (mV s²/m²)")


def picotti(velocity: Axes, loss: Axes, zener: Axes) -> None:
    frequency = np.geomspace(0.1, 1e4, 200)
    values = ROCK | {"patch_size": 0.4, "frequency": frequency}
    for flow in ("white_layered", "white_spherical", "johnson_layered", "johnson_spherical"):
        velocity.semilogx(
            frequency, Model(flow=flow).evaluate("vp", **values, saturation=0.5), label=flow
        )
        loss.semilogx(
            frequency, Model(flow=flow).evaluate("inverse_qp", **values, saturation=0.9), label=flow
        )
    layers = Model(flow="white_layered")
    element = layers.equivalent_zener(**values, saturation=0.5)
    peak = {name: element[name] for name in ("zener_frequency", "zener_q")}
    for model in (layers, Model(flow="zener")):
        zener.semilogx(
            frequency,
            model.evaluate("inverse_qp", **values, **peak, saturation=0.5),
            label=model.choices["flow"],
        )
    velocity.set(title="Picotti, fig. 1a (50 % gas)", xlabel=FREQUENCY, ylabel="Vp (m/s)")
    loss.set(title="Picotti, fig. 2b (10 % gas)", xlabel=FREQUENCY, ylabel="1/Q")
    zener.set(title="Picotti, fig. 4b", xlabel=FREQUENCY, ylabel="1/Q")


def zhang(fast: Axes, slow: Axes) -> None:
    frequency = np.linspace(1, 200, 200)
    values = preset("zhang_sandstone") | {"frequency": frequency, "pore_shape": 8}
    for flow, saturation, dashes in (
        ("modified_patchy", 0.5, "-"),
        ("biot", 0, "-"),
        ("bisq", 0, "--"),
    ):
        curves = Model(flow=flow).evaluate(
            ["inverse_qp", "vp_slow"], **values, saturation=saturation
        )
        fast.semilogy(frequency, curves["inverse_qp"], dashes, label=flow)
        slow.semilogy(frequency, curves["vp_slow"], dashes, label=flow)
    fast.set(title="Zhang and Innanen, fig. 2", xlabel=FREQUENCY, ylabel="1/Q")
    slow.set(title="The slow waves of the same", xlabel=FREQUENCY, ylabel="velocity (m/s)")


def li(velocity: Axes) -> None:
    residue = np.linspace(0, 0.5, 201)
    # The paper gives no porosity, contacts or load, so these are usual ones for a bead pack.
    pack = {"porosity": 0.38, "critical_porosity": 0.38, "coordination_number": 9, "depth": 0.1}
    for name, model in {
        "cement at contacts": Model(flow="gassmann", frame="contact_cement"),
        "coat of cement": Model(flow="gassmann", frame="coating_cement"),
        "pore filling": Model(flow="gassmann", frame="soft_sand", residue="pore_filling"),
        "suspension": Model(flow="suspension", residue="matrix"),
    }.items():
        vp = model.evaluate(
            "vp", **preset("li_glass_beads"), **pack, saturation=1, residue_saturation=residue
        )
        velocity.plot(residue, vp / vp[0], label=name)
    velocity.set(title="Li, fig. 24", xlabel="residue saturation", ylabel="Vp over its clean value")


if __name__ == "__main__":
    figure = Figure((13, 13), layout="constrained")
    axes = figure.subplots(4, 3)
    barriere(*axes[0])
    bordes(*axes[1])
    picotti(*axes[2])
    zhang(*axes[3, :2])
    li(axes[3, 2])
    for ax in axes.flat[1:]:
        ax.legend(frameon=False)
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else "example-output")
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / "model_figures.png", dpi=110)
    print(folder / "model_figures.png")
