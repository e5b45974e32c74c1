"""`decode`: a recording's payload, by the receiver that simulations run."""

import io
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from leo_pass.errors import InputError, input_errors
from leo_pass.execution.work import Work
from leo_pass.pipeline.door import Detector, Own, enter
from leo_pass.pipeline.door.recording import MODEM, as_modem, numbered, scenario_of
from leo_pass.studies.recording.hearing import Delivery, hear
from leo_pass.tables.files import PathName, check_file, drafted
from leo_pass.tables.sigmf import Recording, open_recording, pair_of
from leo_pass.views.text.decoding import decoding_text
from scenarios.loading import Source, load_scenario

_RATES, _FULL_RATE = (1.0, 2000.0), 1.5  # over the band


@dataclass(frozen=True, repr=False)
class Decoded:
    """What `decode` returns. Bytes that are `missing` are zeros in the payload."""

    bursts: pd.DataFrame
    length: int | None  # of the payload; None if no frame arrived
    missing: list[range]
    payload: bytes | None = field(default=None)  # None if it went to a file

    @property
    def is_whole(self) -> bool:
        return self.length is not None and not self.missing

    def __repr__(self) -> str:
        return decoding_text(self.bursts, self.length, self.missing)


class _NothingToWriteError(Exception):
    """Leaves the output as it was."""


@input_errors()
def decode(
    recording: PathName,
    out: PathName | None = None,
    *,
    scenario: Source | None = None,
    overrides: Mapping[str, Any] | None = None,
    rate_hz: float | None = None,
    datatype: str | None = None,
    detector: Detector | None = None,
    waveform: object = None,
    estimator: Detector | None = None,
    force: bool = False,
    progress: bool | None = None,
) -> Decoded:
    """Find a recording's bursts, and write their payload to `out`, or else keep it in memory.

    `recording` is a SigMF file or archive, or bare samples with `rate_hz` and `datatype`. Settings
    come from `scenario`, or else the metadata, and then `overrides`. Your own parts are as in
    `compare`. Nothing is written unless a frame arrives.
    """
    found = open_recording(recording, rate_hz, datatype)
    inputs = found.samples.path, *pair_of(recording)
    target = None if out is None else check_file(out, lambda path: path not in inputs, force=force)
    source = scenario_of(found.settings, recording) if scenario is None else scenario
    if scenario is None and not found.settings and not overrides:
        raise InputError(
            f"{recording} does not say how it was sent. Give the transmitter's settings, with "
            "--scenario or --set."
        )
    loaded, _ = as_modem(load_scenario(source, {**(overrides or {}), **MODEM}))
    with Work(1, progress) as work:
        (setup,) = enter("decode", loaded, work, own=Own(detector, waveform, estimator)).setups
        _check(found, setup.radio.bandwidth_hz, work)
        try:
            with nullcontext(io.BytesIO()) if target is None else drafted(target) as file:
                delivery = Delivery(file)
                bursts = hear(found.samples, numbered(setup), delivery, work)
                if delivery.length is None:
                    raise _NothingToWriteError
                file.truncate(delivery.length)
        except _NothingToWriteError:
            return Decoded(bursts, None, [])
    kept = file.getvalue().ljust(delivery.length, b"\0") if isinstance(file, io.BytesIO) else None
    return Decoded(bursts, delivery.length, delivery.missing, kept)


def _check(recording: Recording, band_hz: float, work: Work) -> None:
    samples, ratio = recording.samples, recording.samples.rate_hz / band_hz
    if not _RATES[0] <= ratio <= _RATES[1]:
        raise InputError(
            f"The sampling rate is {samples.rate_hz:,.6g} Hz, but a band of {band_hz:,.0f} Hz "
            f"needs from {_RATES[0]:g} to {_RATES[1]:,.0f} times that. Give --rate in Hz, and "
            "check waveform.subcarriers and their spacing."
        )
    if ratio < _FULL_RATE:
        work.warn(
            "slow rate",
            f"The sampling rate is only {ratio:.2f} times the band, so its edges are weakened. "
            f"Record at {_FULL_RATE} times or more.",
        )
    if samples.size % (2 * samples.part.itemsize):
        work.warn(
            "part", "The file ends within a sample: it has been cut, or its datatype is wrong."
        )
    if recording.described > len(samples):
        work.warn(
            "cut",
            f"The recording has been cut: it has {len(samples):,} samples, and its metadata "
            f"describes {recording.described:,}.",
        )
