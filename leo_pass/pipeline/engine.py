"""Two ways to count an epoch's errors: send its frames, or draw from the calibrated table."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from controller.table import FINE_RESIDUAL, GREATEST_SNR_DB, LEAST_SNR_DB
from leo_pass.execution.executor import spans
from leo_pass.execution.progress import Advance
from leo_pass.pipeline.expected import expected_rates
from leo_pass.pipeline.links.simulated.error_model import Calibrator
from leo_pass.pipeline.links.simulated.transmission import naming_faults, send_and_note, task_size
from leo_pass.pipeline.radio import Radio
from leo_pass.pipeline.state.link_state import LinkState
from phy.arrays import Floats, Integers
from phy.bursts.statistics import Statistic
from phy.channel.fading import Channel
from phy.draws import child, uniform

# Children of an epoch's key. Its frames are the children from 0 up.
_TIMING, _TABLE_ERRORS, _TABLE_BITS, _TABLE_SHARE = -1, -2, -3, -4


def frame_counts(radio: Radio, asked: int | str, duration_s: Floats) -> Integers:
    """Frames in each epoch and mode, in whole bursts where there are any: shape (epochs, modes)."""
    together = radio.sample_frames
    if isinstance(asked, int):
        return np.full((len(duration_s), len(radio.modes)), -(-asked // together) * together)
    sample_s = together * np.array([link.frame_s for link in radio.links])
    return together * np.asarray(np.maximum(duration_s[:, None] / sample_s + 1e-6, 1), np.int64)


class Engine(ABC):
    """Counts by [epoch, mode], filled on demand. Policies that pick one mode share its counts."""

    def __init__(self, state: LinkState, calibrator: Calibrator, frames: int | str = "all") -> None:
        self.state, self.calibrator, self.radio = state, calibrator, calibrator.radio
        self.frames = frame_counts(self.radio, frames, state.duration_s)
        self.samples = self.frames // self.radio.sample_frames  # lone frames, or bursts
        self.frame_errors = np.zeros_like(self.frames)
        self.bit_errors = np.zeros_like(self.frames)
        self.bit_error_squares = np.zeros(self.frames.shape)  # summed over samples
        # Where counts come from the table: how far under and over it the true rates may lie.
        self.fer_uncertainty = self.ber_uncertainty = np.zeros((2, *self.frames.shape))
        # Sums over bursts, which only a receiver with pilots adds to.
        self.notes = np.zeros((*self.frames.shape, len(Statistic) * self.radio.has_pilots))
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

    def filled_fer(self, epochs: Integers, modes: Integers) -> Floats:
        """Of every frame that these filled epoch-mode pairs would send, simulated or not."""
        return np.asarray(self.frame_errors[epochs, modes] / self.frames[epochs, modes])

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
            values[:, epochs] = expected_rates(state, self.calibrator, channel, epochs, quantities)
        return list(values)


class FrameEngine(Engine):
    """Sends real bits. Sample i of an epoch has the same draws in every mode."""

    def __init__(self, state: LinkState, calibrator: Calibrator) -> None:
        super().__init__(state, calibrator, state.setup.run_settings.frames_per_epoch)
        self._channels, self._channel = state.channels
        # What pairs one mode with another: a bit for each lone frame, set if it was lost, or else
        # the count that each burst lost.
        most, self._alone = int(self.samples.max()), self.radio.sample_frames == 1
        width, kind = (-(-most // 8), np.uint8) if self._alone else (most, np.uint16)
        self._lost = np.zeros((*self.frames.shape, width), kind)

    @cached_property
    def _table(self) -> "TableEngine":
        return TableEngine(self.state, self.calibrator)

    def filled_fer(self, epochs: Integers, modes: Integers) -> Floats:
        at = epochs, modes
        return filled_fer(self._table, *at, self.frames[at], self.frame_errors[at])

    def covariance(self, modes: Integers, others: Integers) -> Floats:
        epochs = np.arange(len(modes))
        lost, other_lost = self._lost[epochs, modes], self._lost[epochs, others]
        if self._alone:
            both = np.bitwise_count(lost & other_lost).sum(axis=1)
        else:
            both = (
                np.einsum("es,es->e", lost, other_lost, dtype=float) / self.radio.sample_frames**2
            )
        samples, other_samples = self.samples[epochs, modes], self.samples[epochs, others]
        shared = np.minimum(samples, other_samples)
        product = self.frame_errors[epochs, modes] / self.frames[epochs, modes]
        product = product * self.frame_errors[epochs, others] / self.frames[epochs, others]
        # One sample cannot show its own spread, so it is given its second moment, which is more.
        summed = np.where(
            shared > 1, (both - shared * product) * shared / np.maximum(shared - 1, 1), both
        )
        return np.asarray(summed / samples / other_samples)

    def _count(self, epochs: Integers, modes: Integers, advance: Advance) -> None:
        executor, total = self.calibrator.executor, self.samples[epochs, modes].sum()
        for mode, case in sorted(
            set(zip(modes.tolist(), self._channel[epochs].tolist(), strict=True))
        ):
            chosen = epochs[(modes == mode) & (self._channel[epochs] == case)]
            ends = np.cumsum(self.samples[chosen, mode])
            task = partial(self._send, mode, self._channels[case], chosen, ends)
            size = task_size(self.radio.links[mode], int(ends[-1]), executor.workers)
            mapper = map if size >= ends[-1] else executor.map
            for every, epoch, sample, by_frame, notes in mapper(task, spans(int(ends[-1]), size)):
                if notes is not None:
                    np.add.at(self.notes[:, mode], every, notes[0])
                errors, lost = by_frame.sum(axis=1), np.count_nonzero(by_frame, axis=1)
                np.add.at(self.frame_errors[:, mode], epoch, lost)
                np.add.at(self.bit_errors[:, mode], epoch, errors)
                np.add.at(self.bit_error_squares[:, mode], epoch, errors.astype(np.float64) ** 2)
                place, value = (sample // 8, 1 << sample % 8) if self._alone else (sample, lost)
                np.add.at(self._lost[:, mode], (epoch, place), value.astype(self._lost.dtype))
                advance(len(every) / total)

    def _send(
        self, mode: int, channel: Channel, epochs: Integers, ends: Integers, span: range
    ) -> tuple[Integers, Integers, Integers, Integers, Floats | None]:
        """Send a span of these epochs' samples.

        Return each one's epoch; the epoch, number and errors of those that lost a frame; and notes.
        """
        state, link = self.state, self.radio.links[mode]
        place = np.arange(span.start, span.stop)
        row = np.searchsorted(ends, place, side="right")
        epoch = epochs[row]
        count = self.samples[epoch, mode]
        sample = place - ends[row] + count
        keys = state.frame_keys[epoch]
        timing, duration_s = child(keys, _TIMING), state.duration_s[epoch]
        # A random start within its own share of the epoch keeps a frame out of step with updates.
        if state.setup.run_settings.frames_per_epoch == "all":
            sample_s = np.minimum(link.frame_s * link.sample_frames, duration_s)
            after_s = (sample + uniform(timing)) * sample_s
        else:
            after_s = (sample + uniform(child(timing, sample))) * duration_s / count
        snr_db = state.snr_db[epoch] + self.radio.snr_gain_db[mode]
        frames = state.frames_at(link, child(keys, sample), snr_db, state.t_s[epoch] + after_s)
        with naming_faults(link, frames.keys, lambda k: f"frame {sample[k]} of epoch {epoch[k]}"):
            (errors,), notes = send_and_note(link, channel, frames, np.zeros(1))
        lost = np.flatnonzero(errors.any(axis=1))
        return epoch, epoch[lost], sample[lost], errors[lost], notes


class TableEngine(Engine):
    """Draws each epoch's lost frames from a binomial, by one uniform that all modes share.

    It accounts for every frame that fits, since a sample of them would cost no less.
    Frames of a burst tend to be lost together, so the binomial has as many trials as gives the
    calibrated spread: between the number of bursts and that of frames.
    """

    @cached_property
    def _trials(self) -> Integers:
        if self.radio.sample_frames == 1:
            return self.frames
        fer, (clump,) = self.expected_fer, self._tabled("clump")
        trials = self.samples * (1 - fer) / np.maximum(clump - fer, 1e-12)
        return np.asarray(np.round(np.clip(trials, self.samples, self.frames)), np.int64)

    def covariance(self, modes: Integers, others: Integers) -> Floats:
        epochs, fer, trials = np.arange(len(modes)), self.expected_fer, self._trials
        spread = np.sqrt(np.maximum(fer * (1 - fer), 0.0) / trials)
        low, high = np.sort([fer[epochs, modes], fer[epochs, others]], axis=0)
        # As if the worse mode lost every frame that the better one did: the draws are closer still.
        nested = low * (1 - high) / np.maximum(trials[epochs, modes], trials[epochs, others])
        return np.where(modes == others, spread[epochs, modes] ** 2, np.maximum(nested, 0.0))

    def _count(self, epochs: Integers, modes: Integers, advance: Advance) -> None:
        from scipy.stats import binom

        keys, bits = self.state.frame_keys[:, None], self.radio.payload_bits
        quantities = "fer", "ber", "burst", "fer_low", "fer_high", "ber_low", "ber_high"
        self.expected_fer, ber, burst, *ends = self._tabled(*quantities)
        self.fer_uncertainty = np.abs(np.array(ends[:2]) - self.expected_fer)
        self.ber_uncertainty = np.abs(np.array(ends[2:]) - ber)
        fer = np.clip(self.expected_fer, 0.0, 1.0)
        if self.state.setup.run_settings.engine == "table":
            self._warn_of_reach(fer)
        failed = binom.ppf(uniform(child(keys, _TABLE_ERRORS)), self._trials, fer)
        lost = np.floor(failed * (self.frames / self._trials) + uniform(child(keys, _TABLE_SHARE)))
        burst_bits = np.clip(ber / np.maximum(fer, 1e-12) * bits, 1, bits)
        self.frame_errors = lost.astype(np.int64)
        self.bit_errors = (lost * burst_bits + uniform(child(keys, _TABLE_BITS))).astype(np.int64)
        in_a_sample = burst * bits * self.radio.sample_frames
        self.bit_error_squares = self.bit_errors * np.maximum(in_a_sample, burst_bits)
        self._done[:] = True
        advance(1.0)

    def _warn_of_reach(self, fer: Floats) -> None:
        state, executor = self.state, self.calibrator.executor
        beyond = (state.snr_db < LEAST_SNR_DB) | (state.snr_db > GREATEST_SNR_DB)
        if beyond.any():
            executor.warn(
                "table edge",
                f"The SNR reaches {state.snr_db[beyond][0]:.0f} dB, outside the table's "
                f"{LEAST_SNR_DB:g} to {GREATEST_SNR_DB:g} dB. Such epochs take the rates at its "
                "edge; --engine frames simulates them.",
            )
        coarse = np.abs(state.residuals_hz).min(axis=1) > FINE_RESIDUAL * self.radio.spacing_hz
        if (fer[coarse] < 0.99).any() and not self.radio.is_sampled:
            executor.warn(
                "table spacing",
                f"Frames survive a residual Doppler above {FINE_RESIDUAL} of the subcarrier "
                "spacing, where the table's columns are far apart. Check with --engine frames.",
            )


def filled_fer(
    table: TableEngine, epochs: Integers, modes: Integers, frames: Integers, frame_errors: Integers
) -> Floats:
    """The FER of whole epochs: the frames that were simulated, and the table's draw of the rest.

    A few frames estimate a pass's mean well. But they spread far more widely than the thousands
    that they stand for, so a percentile or a trace of their own rates would be wrong.
    """
    simulated = np.minimum(frames / table.frames[epochs, modes], 1.0)
    if (simulated == 1).all():
        return np.asarray(frame_errors / frames)
    table.fill(epochs.ravel(), modes.ravel())
    drawn_fer = table.filled_fer(epochs, modes)
    return np.asarray(simulated * frame_errors / frames + (1 - simulated) * drawn_fer)


ENGINES: dict[str, Callable[[LinkState, Calibrator], Engine]] = {
    "frames": FrameEngine,
    "table": TableEngine,
}
