"""Where a channel's taps fall on the delay-Doppler grid."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from leo_pass.errors import InputError
from leo_pass.pipeline.links.simulated.radio import SimulatedRadio
from leo_pass.tables.columns.sweep import INDICES
from phy.channel.fading import Channel, Paths, resolved_indices


def indices_table(
    radio: SimulatedRadio, channel: Channel, doppler_hz: ArrayLike | None
) -> pd.DataFrame:
    delays_s = np.array(channel.delays_s)
    try:
        given = radio.steady_residual_hz if doppler_hz is None else doppler_hz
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
