"""`channel_indices`: where a channel's taps fall on the delay-Doppler grid."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from leo_pass.columns.sweep import INDICES
from leo_pass.messages import Messages
from leo_pass.propagation import reference_channel
from leo_pass.radio import Radio
from leo_pass.unused import warn_of_input
from phy.fading import Paths, resolved_indices
from scenarios import InputError
from scenarios.loading import Source, load_scenario


def channel_indices(
    scenario: Source = "paper", doppler_hz: ArrayLike | None = None
) -> pd.DataFrame:
    """One row for each mode and tap. `doppler_hz` is one shift, or one for each tap.

    It defaults to `doppler.offset_hz`. Simulations use the true delays and shifts, not these.
    """
    radio = Radio(load_scenario(scenario))
    warn_of_input("indices", radio.scenario, Messages(progress=False))
    channel = reference_channel(radio.scenario, for_tables=False)
    delays_s = np.array(channel.delays_s)
    try:
        given = radio.design_residual_hz if doppler_hz is None else doppler_hz
        shifts_hz = np.broadcast_to(np.asarray_chkfinite(given, np.float64), (1, len(delays_s)))
    except (TypeError, ValueError):
        raise InputError(
            f"doppler_hz must be one finite number, or one for each of the {len(delays_s)} taps."
        ) from None
    paths, parts = Paths(np.ones(shifts_hz.shape, np.complex128), delays_s, shifts_hz), []
    taps = np.round(delays_s * 1e9, 6), 10 * np.log10(channel.powers), shifts_hz[0]
    for name, link in zip(radio.names, radio.links, strict=True):
        delay, whole, fraction = resolved_indices(link, paths)
        columns = name, link.alpha, *taps, delay.astype(int), whole[0].astype(int), fraction[0]
        parts.append(pd.DataFrame(dict(zip(INDICES.columns, columns, strict=True))))
    return pd.concat(parts, ignore_index=True)
