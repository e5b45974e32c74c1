"""DVB-S2's constellations and 256-QAM, on every model."""

import csv
from fractions import Fraction

import numpy as np
import pytest
from scipy.integrate import quad

import leo_pass as lp
from phy.link import Link
from phy.modulation.constellations import MODULATIONS
from phy.modulation.likelihoods import bit_llrs
from phy.receivers.detectors import _posterior
from phy.receivers.detectors.ep import posterior
from phy.receivers.detectors.turbo import soft_symbols
from phy.receivers.reception import Soft

HIGHER_ORDERS = ["8psk", "16apsk", "32apsk", "256qam"]
pytestmark = pytest.mark.filterwarnings("ignore::leo_pass.ResultWarning")


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_points_and_radii_are_the_standards(test_data):
    points = rows_of(test_data / "standards/dvbs2_constellations.csv")
    shapes = [{"modulation": "8PSK", "code_rate": "3/5"}]
    for shape in shapes + rows_of(test_data / "standards/dvbs2_apsk.csv"):
        link = Link(modulation=shape["modulation"].lower(), code_rate=Fraction(shape["code_rate"]))
        own = [row for row in points if row["modulation"] == shape["modulation"]]
        bits = np.array([[int(bit) for row in own for bit in row["label_bits"]]], np.uint8)
        (found,) = link.constellation.modulate(bits)
        radii = [float(shape.get(f"ring{row['ring']}_over_ring1", 1)) for row in own]
        angles = np.radians([float(row["angle_deg"]) for row in own])
        assert found / abs(found).min() == pytest.approx(radii * np.exp(1j * angles))
        assert np.mean(abs(found) ** 2) == pytest.approx(1)


@pytest.mark.parametrize("name", HIGHER_ORDERS)
def test_soft_outputs_are_sums_over_the_points(name):
    points, rng = MODULATIONS[name], np.random.default_rng(0)
    soft = Soft(rng.normal(0, 0.7, (3, 37, 2)) @ [1, 1j], rng.uniform(0.05, 0.5, (3, 37)))
    labels = np.array([list(f"{k:0{points.bits}b}") for k in range(2**points.bits)], int)
    likelihoods = np.exp(
        -(abs(soft.estimate[..., None] - points.points) ** 2) / soft.variance[..., None]
    )
    llr = np.log(likelihoods @ (1 - labels) / (likelihoods @ labels)).reshape(3, -1)
    for route in (points.llr, lambda *both: bit_llrs(points, *both)):
        assert route(soft.estimate, soft.variance) == pytest.approx(llr, abs=1e-4)
    assert (points.decide(soft.estimate) == labels[likelihoods.argmax(axis=2)].reshape(3, -1)).all()
    bitwise = np.exp(-llr.reshape(3, 37, -1) @ labels.T)
    for weights, found in (
        (likelihoods, posterior(points, soft)),
        (likelihoods, _posterior.posterior(points, soft)),
        (bitwise, soft_symbols(points, llr)),
    ):
        mean, power = (
            weights @ x / weights.sum(axis=2) for x in (points.points, abs(points.points) ** 2)
        )
        assert found.estimate == pytest.approx(mean, abs=1e-5)
        assert found.variance == pytest.approx(power - abs(mean) ** 2, abs=1e-5)


def test_8psk_loses_the_frames_that_craigs_integral_gives():
    def craig(angle):
        return np.exp(-(10**1.5) * np.sin(np.pi / 8) ** 2 / np.sin(angle) ** 2) / np.pi

    scenario = lp.load_scenario("paper", {"channel.profile": "awgn"})
    row = lp.sweep(scenario, 15, modes="8psk@ofdm", frames=1500, analytic=True).iloc[0]
    wrong = quad(craig, 0, 7 * np.pi / 8)[0]
    assert row["fer_low"] < 1 - (1 - wrong) ** 512 < row["fer_high"]
    assert row["analytic_ber"] == pytest.approx(wrong / 3, rel=0.01)


@pytest.mark.parametrize(("name", "snr_db"), [("16apsk", 17), ("32apsk", 20), ("256qam", 28)])
def test_the_counted_ber_is_the_nearest_neighbour_one(name, snr_db):
    scenario = lp.load_scenario("paper", {"channel.profile": "awgn"})
    row = lp.sweep(scenario, snr_db, modes=name, frames=600, analytic=True).iloc[0]
    assert row["bit_errors"] > 500 and row["ber"] == pytest.approx(row["analytic_ber"], rel=0.1)


@pytest.mark.parametrize(
    ("packing", "keys"),
    [
        ("0.9", {"waveform.detector": "ep", "waveform.decoder_feedback": 2}),
        ("1.0", {"waveform.model": "literal", "waveform.rolloff": 0.01}),
        ("1.0", {"waveform.model": "exact"}),
        ("ofdm", {}),
        ("sc:0.9", {"waveform.model": "sampled", "waveform.detector": "ep"}),
        ("1.0", {"waveform.model": "sampled", "receiver.channel": "pilots"}),
        ("sc:0.9", {"waveform.model": "sampled", "waveform.detector": "trellis"}),
    ],
)
def test_each_works_on_every_model(packing, keys):
    small = {"channel.profile": "awgn", "waveform.subcarriers": 16, "waveform.slots": 8}
    modes = [f"{name}{code}@{packing}" for name in HIGHER_ORDERS for code in ("", "-3/4")]
    rows = lp.sweep(lp.load_scenario("paper", small | keys), [3, 50], modes=modes, frames=16)
    assert rows["fer"].tolist() == [1, 0] * len(modes)
