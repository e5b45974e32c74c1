"""The kinds of link. A new one is a folder beside this file, and an entry in ERROR_MODELS.

Its scenario keys are read by `configuration.links.radio_of`, which makes its `Radio`.
"""

from collections import defaultdict
from collections.abc import Sequence

import pandas as pd

from leo_pass.execution.executor import Executor
from leo_pass.execution.messages import Messages
from leo_pass.pipeline.error_model import ErrorModel, Memory
from leo_pass.pipeline.links.bursts.error_model import BurstErrorModel, PilotedErrorModel
from leo_pass.pipeline.links.bursts.radio import BurstRadio, PilotedRadio
from leo_pass.pipeline.links.lone_frames.error_model import LoneFrameErrorModel
from leo_pass.pipeline.links.lone_frames.radio import LoneFrameRadio
from leo_pass.pipeline.radio import Radio
from leo_pass.pipeline.setup import Setup

ERROR_MODELS: dict[type[Radio], type[ErrorModel]] = {
    LoneFrameRadio: LoneFrameErrorModel,
    BurstRadio: BurstErrorModel,
    PilotedRadio: PilotedErrorModel,
}


def error_model_of(setup: Setup, executor: Executor, memory: Memory | None = None) -> ErrorModel:
    return ERROR_MODELS[type(setup.radio)](setup, executor, {} if memory is None else memory)


def with_optimised_settings(setup: Setup, modes: Sequence[int], messages: Messages) -> Setup:
    """The setup with whatever its kind of link leaves open in these modes settled."""
    return ERROR_MODELS[type(setup.radio)].with_optimised_settings(setup, modes, messages)


def own_tables(setups: Sequence[Setup]) -> dict[str, pd.DataFrame]:
    """The further tables of these setups' kinds of link, each with the rows of all that have it."""
    parts = defaultdict(list)
    for setup in setups:
        for name, rows in ERROR_MODELS[type(setup.radio)].own_tables(setup).items():
            parts[name].append(rows)
    return {name: pd.concat(rows, ignore_index=True) for name, rows in parts.items()}
