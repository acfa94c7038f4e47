"""SEG-Y and SEG-2 records, through ObsPy."""

import io
import warnings
from typing import Any

import numpy as np

from porobayes.data.records.record import Record
from porobayes.errors import InputError, missing_extra

_METRES = {"METERS": 1.0, "METER": 1.0, "FEET": 0.3048, "INCHES": 0.0254, "CENTIMETERS": 0.01}
_SEGY_OFFSET = "distance_from_center_of_the_source_point_to_the_center_of_the_receiver_group"


def is_seg2(content: bytes) -> bool:
    return content[:2] in (b"\x55\x3a", b"\x3a\x55") and b"\x00" in content[:32]


def is_segy(content: bytes) -> bool:
    """By the code of the sample format in the binary header."""
    code = sorted(content[3224:3226])
    return len(content) > 3840 and code[0] == 0 and code[1] in (1, 2, 3, 5, 8)


def _stream(content: bytes, name: str, title: str) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about header fields that we read ourselves
        try:
            import obspy
        except ImportError:
            raise missing_extra(f"Reading {title}", "waveforms") from None
        try:
            # Always with the format: left to guess, ObsPy would also try to unpickle the file.
            stream = obspy.read(
                io.BytesIO(content), format=title.replace("-", ""), check_compression=False
            )
        except Exception as error:  # its readers raise many kinds
            reason = " ".join(str(error).split())[:120]
            raise InputError(
                f"{name}: not readable as {title} ({reason}). Check that the file is whole, or"
                " export it as CSV."
            ) from None
    if len({(trace.stats.npts, trace.stats.delta) for trace in stream}) != 1:
        raise InputError(
            f"{name}: the traces differ in length or sampling. Check that the file is whole, and"
            " holds one shot."
        )
    return stream


def _common_delay(delays: list[float], name: str) -> float:
    if len(set(delays)) > 1:
        raise InputError(f"{name}: the traces start at different times. Export them on one clock.")
    return delays[0]


def _scaled(value: float, scalar: int) -> float:
    """A negative SEG-Y scalar divides."""
    return value / -scalar if scalar < 0 else value * (scalar or 1)


def _segy_offset(header: Any) -> float:
    """From the coordinates if there are any, because the offset field holds whole metres."""
    distance = np.hypot(
        header.group_coordinate_x - header.source_coordinate_x,
        header.group_coordinate_y - header.source_coordinate_y,
    )
    if distance and header.coordinate_units in (0, 1):
        return _scaled(distance, header.scalar_to_be_applied_to_all_coordinates)
    return abs(getattr(header, _SEGY_OFFSET))


def read_segy(content: bytes, name: str, sampling_rate: float | None) -> Record:
    stream = _stream(content, name, "SEG-Y")
    headers = [trace.stats.segy.trace_header for trace in stream]
    binary = stream.stats.binary_file_header
    microseconds = (
        headers[0].sample_interval_in_ms_for_this_trace or binary.sample_interval_in_microseconds
    )
    if not sampling_rate and microseconds <= 0:
        raise InputError(f"{name}: the headers hold no sampling interval. Give sampling_rate.")
    delays = [_scaled(h.delay_recording_time, h.scalar_to_be_applied_to_times) for h in headers]
    offsets = np.array([_segy_offset(header) for header in headers], dtype=float)
    offsets *= _METRES["FEET"] if binary.measurement_system == 2 else 1
    return Record(
        name,
        np.array([trace.data for trace in stream], dtype=float),
        1 / sampling_rate if sampling_rate else microseconds * 1e-6,
        _common_delay(delays, name) / 1000,
        offsets=offsets if np.ptp(offsets) else None,
        simulated=b"simulated" in stream.stats.textual_file_header.lower(),
    )


def _seg2_offsets(headers: list[Any]) -> np.ndarray | None:
    try:
        places = np.array(
            [[h[key].split() for key in ("RECEIVER_LOCATION", "SOURCE_LOCATION")] for h in headers],
            dtype=float,
        )
        metres = _METRES[headers[0].get("UNITS", "METERS").upper()]
    except (KeyError, ValueError):
        return None
    offsets = metres * np.linalg.norm(places[:, 0] - places[:, 1], axis=1)
    return offsets if np.ptp(offsets) else None


def read_seg2(content: bytes, name: str, sampling_rate: float | None) -> Record:
    stream = _stream(content, name, "SEG-2")
    headers = [trace.stats.seg2 for trace in stream]
    # The descaling factor gives millivolts, and may differ between channels.
    volts = [float(h.get("DESCALING_FACTOR", 1000)) / 1000 for h in headers]
    return Record(
        name,
        np.array([trace.data for trace in stream], dtype=float) * np.array(volts)[:, None],
        1 / sampling_rate if sampling_rate else stream[0].stats.delta,
        _common_delay([float(header.get("DELAY", 0)) for header in headers], name),
        offsets=_seg2_offsets(headers),
    )
