"""Morlet coefficients of the direct arrivals, and the noise in them.

Coefficients are sums over the spectrum, so that a trace can first be carried to another offset.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, signal

from porobayes.data.records.lobes import excerpt


@dataclass(frozen=True)
class Morlet:
    frequency: float  # at the middle of its passband
    duration: float  # standard deviation of its envelope, s

    def kernel(self, frequencies: np.ndarray, time: float | np.ndarray) -> np.ndarray:
        """Times a spectrum and summed, the coefficient at each `time`."""
        gain = np.exp(-2 * (np.pi * self.duration * (frequencies - self.frequency)) ** 2)
        return gain * np.exp(2j * np.pi * np.multiply.outer(time, frequencies))

    def heard(self, frequencies: np.ndarray, spectrum: np.ndarray, time: float) -> float:
        """The frequency that its coefficient speaks for, which a sloping spectrum pulls aside."""
        terms = self.kernel(frequencies, time) * spectrum
        return float(np.real(terms @ frequencies / terms.sum()))

    def tuned(
        self, frequencies: np.ndarray, spectrum: np.ndarray, time: float, target: float
    ) -> "Morlet":
        """The wavelet that hears the `target` frequency in this spectrum, or comes closest."""
        wavelet = self
        for _ in range(4):
            middle = wavelet.frequency + target - wavelet.heard(frequencies, spectrum, time)
            wavelet = Morlet(float(np.clip(middle, 0.7 * target, 1.6 * target)), self.duration)
        return wavelet


def spectra_around(
    times: np.ndarray, traces: list[np.ndarray], centres: np.ndarray, wavelet: Morlet
) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies, and the spectrum of each trace near its centre, with time counted from 0."""
    interval = (times[-1] - times[0]) / (len(times) - 1)
    count = fft.next_fast_len(int(20 * wavelet.duration / interval), real=True)
    frequencies = fft.rfftfreq(count, interval)
    kept = (frequencies > 0) & (frequencies < 3 * wavelet.frequency)
    firsts = np.round((centres - times[0]) / interval).astype(int) - count // 2
    taper = signal.windows.tukey(count, 0.3)
    pieces = [taper * excerpt(t, i, i + count) for t, i in zip(traces, firsts, strict=True)]
    shifts = np.exp(-2j * np.pi * np.outer(times[0] + firsts * interval, frequencies[kept]))
    return frequencies[kept], fft.rfft(pieces)[:, kept] * shifts * interval


def noise_densities(quiet: list[np.ndarray], interval: float, frequency: float) -> np.ndarray:
    """The two-sided power density of each stretch of noise, around this frequency.

    One stretch holds too few periods to give it. Each has its own level, but they share a colour.
    """
    powers, shares, weights = [], [], []
    for samples in quiet:
        taper = signal.windows.tukey(len(samples) + 2, 0.5)[1:-1]
        count = fft.next_fast_len(max(len(samples), int(16 / (frequency * interval))), real=True)
        density = np.abs(fft.rfft(taper * signal.detrend(samples), count)) ** 2
        density *= interval / (taper @ taper)
        relative = fft.rfftfreq(count, interval) / frequency
        # Hum and drift below the band say nothing of the level within it.
        powers.append(density[relative > 0.5].mean())
        shares.append(density[np.abs(relative - 1) < 0.45].mean() / (powers[-1] or 1))
        weights.append(len(samples))
    return np.array(powers) * np.average(shares, weights=weights)


def relative_noise(
    frequencies: np.ndarray, kernels: np.ndarray, spectra: np.ndarray, densities: np.ndarray
) -> np.ndarray:
    """The standard deviation of each coefficient's phase, and equally of its log amplitude."""
    variance = densities / (frequencies[1] - frequencies[0]) * np.sum(np.abs(kernels) ** 2, axis=-1)
    noise = np.sqrt(variance / 2) / np.abs(np.sum(kernels * spectra, axis=-1))
    return np.maximum(noise, 1e-6)


def constant_q(
    frequencies: np.ndarray, delay: float | np.ndarray, inverse_q: float, reference: float
) -> np.ndarray:
    """What travel does to a spectrum, for each phase `delay` at the `reference` frequency.

    Kjartansson's law, with 1/Q = 2 |Im s| / Re s as everywhere in this package.
    """
    exponent = 2 / np.pi * np.arctan(inverse_q / 2)
    cycles = reference * (frequencies / reference) ** (1 - exponent)
    return np.exp(-2j * np.pi * (1 - 0.5j * inverse_q) * np.multiply.outer(delay, cycles))
