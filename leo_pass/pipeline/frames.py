"""Two ways to count an epoch's errors: send its frames, or draw from the calibrated table."""

from abc import ABC, abstractmethod
from functools import cached_property, partial

import numpy as np

from controller.table import FINE_RESIDUAL, GREATEST_SNR_DB, LEAST_SNR_DB
from leo_pass.execution.progress import Advance
from leo_pass.execution.work import spans
from leo_pass.pipeline.calibration.calibrator import Calibrator
from leo_pass.pipeline.radio import Radio
from leo_pass.pipeline.sending import naming_faults, task_size
from leo_pass.pipeline.setup import Pace
from leo_pass.pipeline.state import LinkState
from phy.arrays import Floats, Integers
from phy.channel.fading import Channel
from phy.draws import child, uniform
from phy.frames import simulate_frames
from phy.link import Frames

# Children of an epoch's key. Its frames are the children from 0 up.
_TIMING, _TABLE_ERRORS, _TABLE_BITS = -1, -2, -3


def frame_counts(radio: Radio, pace: Pace, duration_s: Floats) -> Integers:
    """Frames in each epoch and mode: shape (epochs, modes)."""
    asked = pace.frames_per_epoch
    if asked != "all":
        return np.full((len(duration_s), len(radio.modes)), asked)
    frame_s = np.array([link.frame_s for link in radio.links])
    return np.asarray(np.maximum(duration_s[:, None] / frame_s + 1e-6, 1), np.int64)


class Engine(ABC):
    """Counts by [epoch, mode], filled on demand. Policies that pick one mode share its counts."""

    def __init__(self, state: LinkState, calibrator: Calibrator) -> None:
        self.state, self.calibrator, self.radio = state, calibrator, calibrator.radio
        self.frames = frame_counts(self.radio, state.setup.pace, state.duration_s)
        self.frame_errors = np.zeros_like(self.frames)
        self.bit_errors = np.zeros_like(self.frames)
        self.bit_error_squares = np.zeros(self.frames.shape)  # summed over frames
        # Where counts come from the table: how far under and over it the true rates may lie.
        self.fer_doubt = self.ber_doubt = np.zeros((2, *self.frames.shape))
        self._done = np.zeros(self.frames.shape, bool)

    def fill(
        self, epochs: Integers, modes: Integers, advance: Advance = lambda share: None
    ) -> None:
        """Count these epoch-mode pairs. `advance` is told each share of the work as it ends."""
        new = ~self._done[epochs, modes]
        if new.any():
            self._count(epochs[new], modes[new], advance)
            self._done[epochs, modes] = True
        else:
            advance(1.0)

    @cached_property
    def expected_fer(self) -> Floats:
        """The calibrated frame error rate at the true SNR and residual Doppler."""
        return self._tabled("fer")[0]

    @abstractmethod
    def covariance(self, modes: Integers, others: Integers) -> Floats:
        """For each epoch, the covariance between the counted FERs of two filled modes."""

    @abstractmethod
    def _count(self, epochs: Integers, modes: Integers, advance: Advance) -> None: ...

    def _tabled(self, *quantities: str) -> list[Floats]:
        state, values = self.state, np.empty((len(quantities), *self.frames.shape))
        distinct, which = state.table_channels
        for case, channel in enumerate(distinct):
            epochs = np.flatnonzero(which == case)
            for rows in np.array_split(epochs, -(-len(epochs) // 4096)):
                table = self.calibrator.table(channel)
                at = state.snr_db[rows], state.residuals_hz[rows]
                values[:, rows] = table.read_each(quantities, *at)
        return list(values)


class FrameEngine(Engine):
    """Sends real bits. Frame i of an epoch has the same draws in every mode."""

    def __init__(self, state: LinkState, calibrator: Calibrator) -> None:
        super().__init__(state, calibrator)
        self._channels, self._channel = state.channels
        # One bit for each frame, set if it was lost: what pairs one mode with another.
        self._lost = np.zeros((*self.frames.shape, -(-int(self.frames.max()) // 8)), np.uint8)

    def covariance(self, modes: Integers, others: Integers) -> Floats:
        epochs = np.arange(len(modes))
        both = np.bitwise_count(self._lost[epochs, modes] & self._lost[epochs, others]).sum(axis=1)
        frames, other_frames = self.frames[epochs, modes], self.frames[epochs, others]
        shared = np.minimum(frames, other_frames)
        product = self.frame_errors[epochs, modes] / frames
        product = product * self.frame_errors[epochs, others] / other_frames
        # One frame cannot show its own spread, so it is given its second moment, which is more.
        summed = np.where(
            shared > 1, (both - shared * product) * shared / np.maximum(shared - 1, 1), both
        )
        return np.asarray(summed / frames / other_frames)

    def _count(self, epochs: Integers, modes: Integers, advance: Advance) -> None:
        work, total = self.calibrator.work, self.frames[epochs, modes].sum()
        for mode, case in sorted(
            set(zip(modes.tolist(), self._channel[epochs].tolist(), strict=True))
        ):
            chosen = epochs[(modes == mode) & (self._channel[epochs] == case)]
            ends = np.cumsum(self.frames[chosen, mode])
            send = partial(self._send, mode, self._channels[case], chosen, ends)
            size = task_size(self.radio.links[mode], int(ends[-1]), work.workers)
            mapper = map if size >= ends[-1] else work.map
            for sent, epoch, frame, errors in mapper(send, spans(int(ends[-1]), size)):
                np.add.at(self.frame_errors[:, mode], epoch, 1)
                np.add.at(self.bit_errors[:, mode], epoch, errors)
                np.add.at(self.bit_error_squares[:, mode], epoch, errors.astype(np.float64) ** 2)
                np.add.at(
                    self._lost[:, mode], (epoch, frame // 8), (1 << frame % 8).astype(np.uint8)
                )
                advance(sent / total)

    def _send(
        self, mode: int, channel: Channel, epochs: Integers, ends: Integers, span: range
    ) -> tuple[int, Integers, Integers, Integers]:
        """Send a span of these epochs' frames. Return its length and the frames that were lost."""
        state, link = self.state, self.radio.links[mode]
        place = np.arange(span.start, span.stop)
        row = np.searchsorted(ends, place, side="right")
        epoch = epochs[row]
        count = self.frames[epoch, mode]
        frame = place - ends[row] + count
        keys = state.frame_keys[epoch]
        timing = child(keys, _TIMING)
        # A random start within its own share of the epoch keeps a frame out of step with updates.
        if state.setup.pace.frames_per_epoch == "all":
            after_s = (frame + uniform(timing)) * np.minimum(link.frame_s, state.duration_s[epoch])
        else:
            after_s = (frame + uniform(child(timing, frame))) * state.duration_s[epoch] / count
        frames = Frames(
            child(keys, frame),
            state.snr_db[epoch] + self.radio.snr_gain_db[mode],
            state.residual.true_hz(state.t_s[epoch] + after_s),
        )
        with naming_faults(link, frames.keys, lambda k: f"frame {frame[k]} of epoch {epoch[k]}"):
            errors = simulate_frames(link, channel, frames)
        lost = np.flatnonzero(errors)
        return len(span), epoch[lost], frame[lost], errors[lost]


class TableEngine(Engine):
    """Draws each epoch's lost frames from a binomial, by one uniform that all modes share."""

    def covariance(self, modes: Integers, others: Integers) -> Floats:
        epochs, fer = np.arange(len(modes)), self.expected_fer
        spread = np.sqrt(np.maximum(fer * (1 - fer), 0.0) / self.frames)
        low, high = np.sort([fer[epochs, modes], fer[epochs, others]], axis=0)
        # As if the worse mode lost every frame that the better one did: the draws are closer still.
        nested = (
            low * (1 - high) / np.maximum(self.frames[epochs, modes], self.frames[epochs, others])
        )
        return np.where(modes == others, spread[epochs, modes] ** 2, np.maximum(nested, 0.0))

    def _count(self, epochs: Integers, modes: Integers, advance: Advance) -> None:
        from scipy.stats import binom

        keys, bits = self.state.frame_keys[:, None], self.radio.payload_bits
        quantities = "fer", "ber", "burst", "fer_low", "fer_high", "ber_low", "ber_high"
        self.expected_fer, ber, burst, *ends = self._tabled(*quantities)
        self.fer_doubt = np.abs(np.array(ends[:2]) - self.expected_fer)
        self.ber_doubt = np.abs(np.array(ends[2:]) - ber)
        fer = np.clip(self.expected_fer, 0.0, 1.0)
        self._warn_of_reach(fer)
        lost = np.asarray(binom.ppf(uniform(child(keys, _TABLE_ERRORS)), self.frames, fer))
        burst_bits = np.clip(ber / np.maximum(fer, 1e-12) * bits, 1, bits)
        self.frame_errors = lost.astype(np.int64)
        self.bit_errors = (lost * burst_bits + uniform(child(keys, _TABLE_BITS))).astype(np.int64)
        self.bit_error_squares = self.bit_errors * np.maximum(burst * bits, burst_bits)
        self._done[:] = True
        advance(1.0)

    def _warn_of_reach(self, fer: Floats) -> None:
        state, work = self.state, self.calibrator.work
        beyond = (state.snr_db < LEAST_SNR_DB) | (state.snr_db > GREATEST_SNR_DB)
        if beyond.any():
            work.warn(
                "table edge",
                f"The SNR reaches {state.snr_db[beyond][0]:.0f} dB, outside the table's "
                f"{LEAST_SNR_DB:g} to {GREATEST_SNR_DB:g} dB. Such epochs take the rates at its "
                "edge; --engine frames simulates them.",
            )
        coarse = np.abs(state.residuals_hz).min(axis=1) > FINE_RESIDUAL * self.radio.spacing_hz
        if (fer[coarse] < 0.99).any():
            work.warn(
                "table spacing",
                f"Frames survive a residual Doppler above {FINE_RESIDUAL} of the subcarrier "
                "spacing, where the table's columns are far apart. Check with --engine frames.",
            )


ENGINES: dict[str, type[Engine]] = {"frames": FrameEngine, "table": TableEngine}
