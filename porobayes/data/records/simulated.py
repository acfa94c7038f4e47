"""Simulated gathers of a spherical wave, for trying a layout and for testing the picks."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import fft

from porobayes.data.records.record import Record
from porobayes.files import write_atomically

Spectrum = Callable[[np.ndarray], np.ndarray]


def constant_q_slowness(velocity: float, inverse_q: float, reference: float) -> Spectrum:
    """Kjartansson's (1979) complex slowness, for waves that go as exp(iωt)."""
    power = 2 * np.arctan(inverse_q / 2) / np.pi
    return lambda f: (1j * f / reference) ** -power / (velocity * np.cos(np.pi * power / 2))


@dataclass(frozen=True)
class Shot:
    """A causal pulse in a uniform medium, followed by the echo from a wall behind the source."""

    slowness: Spectrum
    peak_frequency: float = 2000.0
    echo: float = 0.5  # reflection coefficient
    echo_path: float = 0.3  # m; the extra way on the axis
    echo_aside: float = 0.2  # m; so that the echo's delay changes with offset
    interval: float = 1e-5
    start: float = -4e-3
    samples: int = 1600

    def acceleration(self, offsets: Sequence[float] | np.ndarray) -> np.ndarray:
        return self._in_time(self._spectra(np.asarray(offsets)))

    def voltage(self, offsets: Sequence[float], length: float, transfer: Spectrum) -> np.ndarray:
        """V(near) − V(far) of dipoles that begin at these offsets: the field, integrated."""
        shares = (np.arange(40) + 0.5) / 40
        spectra = [self._spectra(offset + length * shares).mean(axis=0) for offset in offsets]
        return self._in_time(np.array(spectra) * length * transfer(self._frequencies))

    def record(self, traces: np.ndarray) -> Record:
        return Record("simulated", traces, self.interval, self.start, simulated=True)

    @property
    def _frequencies(self) -> np.ndarray:
        return fft.rfftfreq(2 * self.samples, self.interval)[1:]

    def _spectra(self, offsets: np.ndarray) -> np.ndarray:
        frequencies = self._frequencies
        # The second derivative of t⁵ exp(−t/τ), whose spectrum peaks at the given frequency.
        reduced = 1j * frequencies / (np.sqrt(2) * self.peak_frequency)
        source = -(reduced**2) / (1 + reduced) ** 6
        wavenumber = 2 * np.pi * frequencies * self.slowness(frequencies)
        paths = (offsets, np.hypot(offsets + self.echo_path, self.echo_aside))
        direct, echo = (np.exp(-1j * np.outer(r, wavenumber)) / r[:, None] for r in paths)
        return source * (direct + self.echo * echo) * np.exp(2j * np.pi * frequencies * self.start)

    def _in_time(self, spectra: np.ndarray) -> np.ndarray:
        traces = fft.irfft(np.pad(spectra, ((0, 0), (1, 0))))[:, : self.samples]
        return traces / (self.interval * self.peak_frequency)


def write_csv(path: Path, record: Record) -> None:
    names = record.headers or [f"channel_{number + 1}" for number in range(len(record.traces))]
    lines = ["# simulated"] if record.simulated else []
    lines.append(",".join(["time [s]", *names]))
    for row in np.vstack([record.times, record.traces]).T.tolist():
        lines.append(",".join(f"{value:.8g}" for value in row))
    write_atomically(path, "\n".join(lines) + "\n")
