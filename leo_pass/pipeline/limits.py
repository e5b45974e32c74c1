"""Sizes past which work is refused before it starts."""

import numpy as np

from leo_pass.errors import InputError
from leo_pass.pipeline.engine import frame_counts
from leo_pass.pipeline.radio import Radio
from leo_pass.pipeline.setup import RunSettings

MAX_PASS_EPOCHS = 1_000_000
MAX_PASS_FRAMES = 4_000_000_000  # over all modes; each takes a bit of memory
MAX_FRAMES = 10**12


def check_contact(radio: Radio, run_settings: RunSettings, epochs: int) -> int:
    """Refuse a contact that is past a limit. Return the most frames that it could send."""
    if epochs > MAX_PASS_EPOCHS:
        raise InputError(
            f"A pass has {epochs:,} epochs, but the limit is {MAX_PASS_EPOCHS:,}. Raise "
            "run.epoch_s, or shorten --hours."
        )
    if run_settings.engine == "table":
        return 0
    frames = epochs * int(
        frame_counts(radio, run_settings.frames_per_epoch, np.array([run_settings.epoch_s])).sum()
    )
    if frames > MAX_PASS_FRAMES:
        raise InputError(
            f"A pass has {frames:,} frames over its modes, but the limit is {MAX_PASS_FRAMES:,}. "
            "Lower --frames, or use --engine table."
        )
    return frames
