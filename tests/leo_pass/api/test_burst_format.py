"""A transmitter written from the manual's page alone, against `record`."""

import zlib

import numpy as np
import pytest

import leo_pass as lp

M, N, FRAMES, SPACING_HZ, ALPHA, ROLLOFF, PREFIX, WINDOW = 8, 8, 3, 15e3, 0.9, 0.3, 0.125, 0.2
BAND_HZ, PAYLOAD = M * SPACING_HZ, b"hello"


def sequence(count=9000):
    bits = {-1 - k: int(bit) for k, bit in enumerate("100101010000000")}
    for n in range(count):
        bits[n] = bits[n - 14] ^ bits[n - 15]
    return np.array([bits[n] for n in range(count)])


def points(bits):
    return ((1 - 2 * bits[::2]) + 1j * (1 - 2 * bits[1::2])) / np.sqrt(2)


def pulse(time, rolloff):
    time = time + 1e-7
    above = np.sin(np.pi * time * (1 - rolloff)) + 4 * rolloff * time * np.cos(
        np.pi * time * (1 + rolloff)
    )
    return above / (np.pi * time * (1 - (4 * rolloff * time) ** 2))


def symbols(p):
    rows = [
        (2 * k).to_bytes(5) + (5).to_bytes(5) + PAYLOAD[2 * k :][:2].ljust(2, b"\0")
        for k in range(3)
    ]
    octets = b"".join(row + zlib.crc32(row).to_bytes(4) for row in rows)
    return points(np.unpackbits(np.frombuffer(octets, np.uint8)) ^ p[5000:][:384]).reshape(3, -1)


def serial(x, pilots, time_s):
    chips = np.fft.ifft(x.reshape(FRAMES, N, M), axis=1, norm="ortho").reshape(-1, 32)
    stream = np.column_stack([chips, pilots[: len(chips)]]).ravel()
    since = time_s[:, None] * BAND_HZ / (1 + ROLLOFF) - (np.arange(len(stream)) + 0.5) * ALPHA
    return pulse(since, ROLLOFF) @ stream * np.sqrt(ALPHA)


def papers(x, pilots, time_s):
    grid = np.fft.fft(np.fft.ifft(x.reshape(FRAMES, M, N), axis=1), axis=2) * np.sqrt(M / N)
    slots = np.vstack([*grid[:2].mT, pilots[:M], grid[2].T, pilots[M : 2 * M]])
    since = time_s[:, None] * SPACING_HZ - (np.arange(len(slots)) + 0.5) * ALPHA
    tones = np.exp(2j * np.pi * since[..., None] * np.arange(M))
    summed = np.einsum("nm,tn,tnm->t", slots, pulse(since, ROLLOFF), tones) * np.sqrt(ALPHA / M)
    return summed * np.exp(-1j * np.pi * (M - 1) * SPACING_HZ * time_s)


def ofdm(x, pilots, time_s):
    groups = enumerate(x.reshape(-1, 32))
    cells = np.concatenate([np.insert(data, 13 * i % 33, pilots[i]) for i, data in groups])
    slot, summed = 1 + PREFIX + WINDOW, 0
    for n, row in enumerate(cells.reshape(-1, M - 2)):
        since = time_s * SPACING_HZ - n * slot
        shape = (
            np.sin(np.pi / 2 * np.clip(np.minimum(since, slot + WINDOW - since) / WINDOW, 0, 1))
            ** 2
        )
        tones = np.exp(
            2j * np.pi * np.outer(since - WINDOW - PREFIX, np.arange(M - 2) - (M - 3) / 2)
        )
        summed = summed + shape * (tones @ row)
    return summed * np.sqrt(slot / (slot - WINDOW / 4) / (M - 2))


@pytest.mark.filterwarnings("ignore::leo_pass.ResultWarning")
@pytest.mark.parametrize(("number", "payload"), [(0, serial), (1, papers), (2, ofdm)])
def test_the_page_is_enough_to_send_a_burst(tmp_path, number, payload):
    modes = ["qpsk@otfs:0.9", "qpsk@0.9", "qpsk@ofdm"]
    shaping = {"guard_carriers": 1, "window_ratio": WINDOW, "prefix_ratio": PREFIX}
    keys = {"waveform": {"model": "sampled", "subcarriers": M, "slots": N, **shaping}}
    scenario = lp.load_scenario(
        "paper", keys | {"run.burst_frames": FRAMES, "controller.modes": modes}
    )
    meta = lp.record(scenario, tmp_path / "x", modes[number], PAYLOAD)
    recorded, p, k = (
        np.fromfile(meta.with_suffix(".sigmf-data"), np.complex64),
        sequence(),
        np.arange(128),
    )
    chirp = np.exp(1j * np.pi * (k - 64) ** 2 / 128)
    signs = [(-1) ** bin(number & each % 64).count("1") for each in range(112)]
    chips = np.concatenate([chirp, chirp.conj(), points(p[1000:1224]) * signs])

    def miss(start_s):
        time_s, chip_s = np.arange(len(recorded)) / (3.5 * BAND_HZ) - start_s, 8 / 7 / BAND_HZ
        sent = pulse(time_s[:, None] / chip_s - np.arange(368), 1 / 7) @ chips
        sent += payload(symbols(p), points(p[2000:3000]), time_s - 367.5 * chip_s)
        return np.sum(abs(sent - recorded) ** 2) / np.sum(abs(recorded) ** 2)

    found_s = lp.decode(meta).bursts["time_s"][0]
    assert min(miss(found_s + late / BAND_HZ) for late in (-0.01, 0, 0.01)) < 3e-4
