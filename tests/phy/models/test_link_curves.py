"""Error rates against textbooks, and against a separate implementation of the models."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

from phy.channel.fading import PROFILES, Channel, Paths
from phy.frames import detect, simulate_frames, transmit
from phy.link import Link
from phy.models import MODELS
from phy.models.matrices import channel_matrix

Q = norm.sf
# Exact Gray-coded error rates of one axis, by its bits; d is half the spacing over the deviation.
AXIS_BER = {
    0: lambda d: 0,
    1: Q,
    2: lambda d: (3 * Q(d) + 2 * Q(3 * d) - Q(5 * d)) / 4,
    3: lambda d: (7 * Q(d) + 6 * Q(3 * d) - Q(5 * d) + Q(9 * d) - Q(13 * d)) / 12,
}


def rows_of(model, path):
    with path.open() as file:
        return [row for row in csv.DictReader(file) if row["model"] == model]


@pytest.mark.parametrize(
    ("modulation", "widths", "energy"),
    [
        ("bpsk", (1, 0), 1),
        ("qpsk", (1, 1), 2),
        ("8qam", (2, 1), 6),
        ("16qam", (2, 2), 10),
        ("64qam", (3, 3), 42),
    ],
)
@pytest.mark.parametrize("distance", [0.5, 2.0, 3.5])
def test_textbook_curves_in_white_noise(make_frames, modulation, widths, energy, distance):
    link, snr_db = Link(modulation=modulation), 10 * np.log10(distance**2 * energy / 2)
    ber = simulate_frames(link, PROFILES["awgn"].channel, make_frames(2000, snr_db))
    ber = ber / link.payload_bits
    expected = sum(width * AXIS_BER[width](distance) for width in widths) / sum(widths)
    assert abs(ber.mean() - expected) < 4 * ber.std() / np.sqrt(len(ber))


def test_textbook_curve_in_flat_rayleigh_fading(make_frames):
    link, snr = Link(subcarriers=8, slots=2, modulation="bpsk"), 10.0
    ber = simulate_frames(link, Channel((0.0,), (1.0,), (0.0,)), make_frames(100_000, 10.0)) / 16
    expected = (1 - np.sqrt(snr / (1 + snr))) / 2
    assert abs(ber.mean() - expected) < 4 * ber.std() / np.sqrt(len(ber))


@pytest.mark.parametrize(
    ("model", "listed", "count"),
    [("separable", 34, 12_000), ("literal", 9, 1000), ("exact", 9, 1000)],
)
def test_reference_curves(make_frames, test_data, model, listed, count):
    rows = rows_of(model, test_data / "reference" / "link_curves.csv")
    assert len(rows) == listed
    for row in rows:
        link = Link(
            model=model,
            subcarriers=int(row["subcarriers"]),
            slots=int(row["slots"]),
            modulation=row["modulation"],
            alpha=float(row["alpha"]),
        )
        frames = make_frames(count, float(row["snr_db"]), float(row["offset_hz"]))
        ber = simulate_frames(link, PROFILES[row["profile"]].channel, frames) / link.payload_bits
        ber_se = np.hypot(ber.std() / np.sqrt(count), float(row["ber_se"]))
        assert abs(ber.mean() - float(row["ber"])) <= 4 * ber_se, row
        fer, their_fer, their_count = np.mean(ber > 0), float(row["fer"]), int(row["frames"])
        pooled = np.average([fer, their_fer], weights=[count, their_count])
        fer_se = np.sqrt(pooled * (1 - pooled) * (1 / count + 1 / their_count))
        assert abs(fer - their_fer) <= 4 * fer_se + 5e-5, row  # the file has four decimals


@pytest.mark.parametrize("dense", [False, True])
@pytest.mark.parametrize("model", MODELS)
def test_reference_channel(make_frames, test_data, model, dense):
    rows = rows_of(model, test_data / "reference" / "fixed_channel.csv")
    assert len(rows) == 3
    gains = np.array([[0.8 + 0.1j, -0.3 + 0.4j, 0.1 - 0.25j]])
    paths = Paths(gains, np.array([0, 260e-9, 830e-9]), np.array([[900.0, -1400.0, 300.0]]))
    for row in rows:
        link = Link(model=model, subcarriers=8, slots=4, alpha=float(row["alpha"]))
        sent = transmit(link, PROFILES["TDL-C"].channel, make_frames(1, 14.0))[1]
        sinr = 1 / detect(link, replace(sent, paths=paths), soft=True, dense=dense).variance
        matrix = channel_matrix(link, gains[0], paths.delays_s, paths.doppler_hz[0])
        entry = matrix.reshape(8, 4, 8, 4)[2, 1, 2, 2]  # the file counts q = m + n·M
        found = {
            "h_frobenius": np.linalg.norm(matrix),
            "h_10_18_re": entry.real,
            "h_10_18_im": entry.imag,
            "sinr_min": sinr.min(),
            "sinr_max": sinr.max(),
            "analytic_ber": link.constellation.approximate_ber(sinr).mean(),
        }
        assert found == pytest.approx({name: float(row[name]) for name in found}, rel=1e-6)


def test_predicted_variance_matches_measured(make_frames):
    link = Link(subcarriers=16, slots=8, alpha=0.75, modulation="16qam")
    channel = replace(PROFILES["TDL-C"].channel, max_doppler_hz=1500.0)
    sent = transmit(link, channel, make_frames(1000, 18.0, 800.0))[1]
    soft = detect(link, sent, soft=True)
    ratio = abs(soft.estimate - sent.symbols) ** 2 / soft.variance
    np.testing.assert_allclose(ratio.reshape(-1, link.slots).mean(axis=0), 1, atol=0.04)
