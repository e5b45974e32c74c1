"""Predicted SINR and BER against measured."""

from dataclasses import replace

import numpy as np
import pytest

from phy.channel.fading import PROFILES
from phy.frames import at_each_snr, estimate, simulate_frames, transmit
from phy.link import Link
from phy.metrics.analytic import analytic_ber, sinr
from phy.models import MODELS
from phy.models.dense import DenseReception

FADING = PROFILES["TDL-C"].channel


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("csi_error", [0, 0.05])
def test_predicted_sinr_is_measured_on_one_channel(make_frames, model, csi_error):
    link = Link(model=model, subcarriers=4, slots=4, alpha=0.8, csi_error=csi_error)
    count = 700 if csi_error else 20_000
    sent = transmit(link, FADING, make_frames(count, 20.0, 700.0))[1]
    # Every frame gets the first one's channel and estimation error, and its own symbols and noise.
    paths = replace(sent.paths, gains=sent.paths.gains[[0] * count])
    sent = replace(sent, keys=sent.keys[[0] * count], paths=paths)
    received = next(at_each_snr(link, sent, sent.noise_variance[None]))
    found = estimate(link, received, soft=True).estimate
    gain = (found * sent.symbols.conj()).mean(axis=0)
    measured = abs(gain) ** 2 / np.mean(abs(found - gain * sent.symbols) ** 2, axis=0)
    predicted = sinr(link, received)[0]
    # Both the gain and the error power are estimated, and each adds to the spread.
    assert (abs(np.log(measured / predicted)) < 4 * np.sqrt((1 + 2 / predicted) / count)).all()


def test_the_estimation_error_has_the_asked_share_of_the_power(make_frames):
    link = Link(subcarriers=4, slots=4, csi_error=0.03)
    dense = DenseReception(link, transmit(link, FADING, make_frames(3, 10.0))[1])
    for true, estimated in zip(dense.channel, dense.channel_estimate, strict=True):
        assert (np.linalg.norm(estimated - true) / np.linalg.norm(true)) ** 2 == pytest.approx(0.03)


@pytest.mark.parametrize(
    "changes", [{}, {"modulation": "16qam"}, {"csi_error": 0.1}, {"model": "ofdm"}]
)
def test_the_analytical_ber_is_near_the_counted_one(make_frames, changes):
    link, frames = Link(subcarriers=8, slots=4, **changes), make_frames(600, 12.0)
    counted = simulate_frames(link, FADING, frames).mean() / link.payload_bits
    assert analytic_ber(link, FADING, frames, np.zeros(1)).mean() == pytest.approx(
        counted, rel=0.12
    )
