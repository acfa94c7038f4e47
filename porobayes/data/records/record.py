"""A multi-channel record, and what can be said against it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np


@dataclass(frozen=True)
class Record:
    name: str
    traces: np.ndarray  # channels × samples
    interval: float  # s
    start: float = 0.0  # time of the first sample after the trigger, s
    headers: tuple[str, ...] = ()
    offsets: np.ndarray | None = None  # m, if the file holds them
    simulated: bool = False

    @property
    def times(self) -> np.ndarray:
        return self.start + self.interval * np.arange(self.traces.shape[1])


class Caution(NamedTuple):
    word: str  # goes into the table, where it outlives the message
    text: str


class UnmeasurableError(Exception):
    """The record is readable, but does not hold this measurement. The text says why."""
