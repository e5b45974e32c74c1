"""Sampled bursts, against a separate implementation, sums in time, and dense algebra."""

import csv
from dataclasses import fields, replace

import numpy as np
import pytest

from phy.bursts.detection import detect
from phy.bursts.known_chain import receive, sweep_bursts
from phy.bursts.transmitter import amplifier_bench_of, burst_bits, emission_of, transmit
from phy.channel.fading import PROFILES
from phy.channel.paths import through_paths
from phy.frames import simulate_frames
from phy.link import Link
from phy.waveforms.pulse import Pulse
from phy.waveforms.taps import BurstPaths

AWGN, FADING = PROFILES["awgn"].channel, PROFILES["TDL-C"].channel
SAME = np.zeros(1)
STILL = BurstPaths(np.array([0.8 + 0.1j, -0.3 + 0.4j]), np.array([0, 3e-6]), np.full(2, 900.0), 5e3)
MOVING = replace(STILL, doppler_hz=np.array([900.0, 700.0]))


def estimates(link, waveform, samples, paths, variance):
    """`variance` is that of the noise in one sample."""
    return detect(link, receive(link, waveform, samples, paths, variance / waveform.rate_hz))


def rows(test_data, name):
    with (test_data / "reference" / name).open() as file:
        return list(csv.DictReader(file))


def mean_and_error(by_burst):
    return by_burst.mean(), by_burst.std(ddof=1) / np.sqrt(len(by_burst))


@pytest.mark.parametrize(
    "row", [pytest.param(k, marks=pytest.mark.slow) if k in (11, 12, 13) else k for k in range(20)]
)
def test_the_reference_error_rates(sampled, test_data, make_frames, row):
    row = rows(test_data, "stream_curves.csv")[row]
    link = sampled(row["mode"], int(row["burst_frames"]), rolloff=float(row["rolloff"]))
    bursts = make_frames(60 if row["profile"] == "awgn" else 600, float(row["snr_db"]))
    errors = sweep_bursts(link, PROFILES[row["profile"]].channel, bursts, SAME)[0]
    for name, by_burst in (("ber", errors.mean(axis=1) / 1024), ("fer", (errors > 0).mean(axis=1))):
        mean, error = mean_and_error(by_burst)
        spread = np.hypot(error, float(row[f"{name}_se"]))
        # If every frame was lost, the sample shows no spread: 4 of its frames are allowed.
        assert mean == pytest.approx(
            float(row[name]), abs=max(4 * spread, 4 / errors.size * (mean == 1))
        )


def test_the_reference_amplifiers(sampled, test_data):
    table = rows(test_data, "amplifier.csv")
    assert len(table) == 20
    for row in table:
        drive = row["amplifier"], float(row["input_backoff_db"])
        link = sampled(row["mode"], 16, *drive, rolloff=float(row["rolloff"]))
        found = emission_of(link)
        assert amplifier_bench_of(link).peak_ratio_db == pytest.approx(
            float(row["peak_ratio_db"]), abs=0.5
        )
        assert found.output_backoff_db == pytest.approx(float(row["output_backoff_db"]), abs=0.1), (
            row
        )
        for name in ("aclr_db", "distortion_ratio_db"):
            assert getattr(found, name) == pytest.approx(float(row[name]), abs=0.5), (name, row)


@pytest.mark.parametrize("mode", ["qpsk@0.8", "qpsk@sc:0.7", "qpsk@otfs:0.9", "qpsk@afdm:0.85"])
def test_the_samples_are_the_sum_of_their_pulses(sampled, make_frames, mode):
    link = replace(sampled(mode, 2, subcarriers=5, slots=4), fineness=2)
    waveform = link.waveform(AWGN)
    symbols = link.symbols_of(burst_bits(link, make_frames(1, 0).keys))
    size, k = 20, np.arange(20)
    dft = {n: np.fft.fft(np.eye(n), norm="ortho") for n in (4, 5, 20)}
    unitary = {
        "0.8": np.kron(dft[5].conj(), dft[4])
        .reshape(5, 4, size)
        .transpose(1, 0, 2)
        .reshape(size, size),
        "sc:0.7": np.eye(size),
        "otfs:0.9": np.kron(dft[4].conj(), np.eye(5)),
        "afdm:0.85": np.exp(2j * np.pi * 5 / (2 * size) * k**2)[:, None] * dft[20].conj(),
    }[mode[5:]]
    grid, alpha = (symbols @ unitary.T).reshape(-1, waveform.carriers), link.alpha
    pulse_s = 1 / 15e3 if waveform.carriers > 1 else 1.3 / 75e3
    time = np.arange(waveform.length) / waveform.rate_hz / pulse_s - waveform.slots.start * alpha
    since = time[:, None] - alpha * np.arange(len(grid))
    tones = np.exp(2j * np.pi * since[..., None] * np.arange(waveform.carriers))
    summed = np.einsum("nm,tn,tnm->t", grid, Pulse(0.3).amplitude(since), tones)
    # Only the band's centre differs, which turns the phase. The rest is the repeats' far tails.
    expected = abs(summed) * np.sqrt(alpha / waveform.carriers)
    assert abs(waveform.modulate(symbols)) == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize("paths", [STILL, MOVING], ids=["still", "moving"])
@pytest.mark.parametrize(
    "mode", ["16qam@0.8", "16qam@1.0", "16qam@sc:0.8", "16qam@otfs:0.8", "16qam@afdm:0.9"]
)
def test_the_estimate_and_its_variance_are_the_dense_forms(sampled, mode, paths):
    link, rng = sampled(mode, 5, subcarriers=8, slots=8), np.random.default_rng(0)
    waveform, variance = link.waveform(replace(FADING, max_doppler_hz=200)), 0.03
    units = np.eye(320, dtype=complex).reshape(320, 5, 64)
    h = np.array([through_paths(waveform.modulate(x), waveform.rate_hz, paths) for x in units]).T
    symbols = link.symbols_of(rng.integers(2, size=(5, 256), dtype=np.uint8))
    samples = h @ symbols.ravel() + rng.normal(0, np.sqrt(variance / 2), (len(h), 2)) @ [1, 1j]
    covariance = np.linalg.inv(np.eye(320) + h.conj().T @ h / variance)
    errors = covariance.diagonal().real.reshape(5, 64)
    estimate = (covariance @ h.conj().T @ samples / variance).reshape(5, 64) / (1 - errors)
    soft, expected = estimates(link, waveform, samples, paths, variance), errors / (1 - errors)
    # Variances are those of an endless burst in a channel that holds still, so they are near only.
    # At α = 1 the paper's weak symbols lie in a few Doppler bins, which motion smears: 14% off.
    smeared = mode == "16qam@1.0" and paths is MOVING
    assert soft.variance[1:4] == pytest.approx(expected[1:4], rel=0.16 if smeared else 0.1)
    assert soft.variance[[0, 4]].mean() == pytest.approx(expected[[0, 4]].mean(), rel=0.1)
    assert np.mean(abs(soft.estimate - estimate)[1:4] ** 2 / expected[1:4]) < 2e-3


@pytest.mark.parametrize(
    ("mode", "detector", "snr_db"),
    [("qpsk@0.8", "lmmse", 16), ("16qam@0.9", "lmmse", 22), ("qpsk@0.8", "ep", 10)],
)
def test_a_burst_of_one_frame_is_the_exact_model(sampled, make_frames, mode, detector, snr_db):
    link = sampled(mode, 1, subcarriers=16, slots=8, detector=detector)
    lone = Link(
        **{field.name: getattr(link, field.name) for field in fields(Link)} | {"model": "exact"}
    )
    frames = make_frames(300, snr_db)
    burst = sweep_bursts(link, AWGN, frames, np.array([-10 * np.log10(link.alpha)])).ravel()
    (mean, error), (exact, other) = map(
        mean_and_error, (burst, simulate_frames(lone, AWGN, frames))
    )
    assert mean == pytest.approx(exact, abs=4 * np.hypot(error, other)) and exact > 8 * other


@pytest.mark.parametrize("mode", ["16qam@sc:0.9", "16qam@otfs:1.0", "16qam@1.0"])
@pytest.mark.parametrize("echo_s", [2e-7, 8e-7, 6e-6])
def test_soft_outputs_allow_for_the_amplifiers_distortion(sampled, make_frames, mode, echo_s):
    link = sampled(mode, 16, "saleh", 8)
    waveform, bits = link.waveform(FADING), burst_bits(link, make_frames(1, 0).keys)
    paths = replace(STILL, delays_s=np.array([0, echo_s]))
    samples = through_paths(transmit(link, waveform, bits), waveform.rate_hz, paths)
    noise = np.random.default_rng(0).normal(0, np.sqrt(0.005), (len(samples), 2)) @ [1, 1j]
    soft = estimates(link, waveform, samples + noise, paths, 0.01)
    assert np.mean(
        abs(soft.estimate - link.symbols_of(bits)) ** 2 / soft.variance
    ) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("mode", ["qpsk@0.8", "qpsk@sc:0.7"])
def test_the_guard_is_the_least_that_keeps_the_next_burst_30_db_down(sampled, mode):
    waveform = sampled(mode, 2, subcarriers=4, slots=32).waveform(AWGN)
    bank, last = waveform.bank, np.zeros((waveform.bank.period, waveform.carriers), complex)
    last[0, waveform.carriers // 2] = 1
    leaked = (
        abs(np.fft.ifft(bank.matched_filter(bank.spectrum(last)), axis=0, norm="ortho")) ** 2
    ).sum(axis=1)
    slots = round(waveform.guard_s(0) / waveform.pulse_s / bank.alpha)
    assert leaked[slots + 1 : 40].sum() <= 1e-3 < leaked[slots:40].sum()
