"""What must be true of any scenario, on small ones drawn from across the schema.

Faults gather where features meet. LEO_PASS_SCENARIOS, such as 100:400, names the seeds to draw in
`make verify`.
"""

import os
import random

import numpy as np
import pytest

import leo_pass as lp

pytestmark = pytest.mark.filterwarnings("ignore::leo_pass.ResultWarning")

QUICK_SEEDS = [4, 6, 7, 9]
MORE_SEEDS = range(*map(int, os.environ.get("LEO_PASS_SCENARIOS", "100:124").split(":")))


def draw_modem(draw):
    pick = draw.choice
    # Bursts take far longer than lone frames, and pilots longer still.
    (kind,) = draw.choices(["separable", "exact", "literal", "known", "pilots"], [9, 3, 2, 5, 1])
    is_sampled = kind in ("known", "pilots")
    packings = ["1.0", "0.9", "ofdm"]
    packings += ["sc:1.0", "sc:0.8", "sc:1.0/0.9", "otfs:0.9", "afdm:1.0"] * is_sampled
    symbols = ["bpsk", "qpsk", "16qam", "qpsk-1/2", "8psk-2/3", "16qam-3/4"]
    modes = {f"{pick(symbols)}@{pick(packings)}" for _ in range(1 if is_sampled else 2)}
    keys = {
        "waveform.model": "sampled" if is_sampled else kind,
        "waveform.subcarriers": 8,
        "waveform.slots": pick([4, 8]),
        "waveform.subcarrier_spacing_khz": pick([15, 60, 480]),
        "waveform.detector": pick(["lmmse", "lmmse", "ep"]),
        "link.power": pick(["symbol_energy", "average_power"]),
        "controller.modes": sorted(modes),
        "controller.calibration_frames": 128 if is_sampled else 256,
        **pick([{"controller.target_fer": 0.1}, {"controller.target_ber": 0.01}]),
    }
    if not is_sampled:
        return keys | pick([{}, {}, {}, {"channel.csi_error": 0.01}])
    keys |= {"receiver.channel": kind, "run.burst_frames": pick([2, 4, 8])}
    if draw.random() < 0.4:
        keys |= {"amplifier.model": pick(["rapp", "saleh"]), "link.power": "saturated_power"}
        keys |= {"amplifier.input_backoff_db": pick([2, 6])}
        keys |= {"amplifier.predistortion": draw.random() < 0.3}
    if kind == "pilots" and draw.random() < 0.3:
        keys["oscillator.phase_noise"] = "dvbs2_typical"
    return keys


def draw_surroundings(draw, is_sampled):
    pick = draw.choice
    ntn = {"channel.profile": pick(["NTN-TDL-C", "NTN-TDL-D"]), "channel.environment": "suburban"}
    road = {"channel.mobile": "p681", "channel.terminal_speed_m_s": 2}
    channels = [
        {"channel.profile": "awgn"},
        {"channel.profile": "awgn"},
        {"channel.profile": "awgn", "channel.k_factor_db": pick([0, 7, 15])},
        {"channel.profile": pick(["TDL-A", "TDL-C", "TDL-E"])},
        {"channel.profile": "TDL-D", "channel.terminal_speed_m_s": pick([3, 30])},
        {"channel.taps": [[0, 0, pick([-99, 12])], [pick([2e3, 25e3]), -21]]},
        ntn | {"channel.delay_spread_ns": 300},
        *[ntn, ntn | {"channel.k_factor_db": "environment"}, road] * (not is_sampled),
    ]
    dopplers = [
        {},
        {},
        {"doppler.compensation": "ideal", "doppler.offset_hz": pick([0, 700])},
        {"doppler.update_s": pick([1e-3, 0.3])},
        {"doppler.compensation": "tracking", "doppler.tracking_time_s": pick([0.05, 1])},
        {"doppler.compensation": "none", "link.carrier_ghz": 0.4},
    ]
    keys = {"link.carrier_ghz": pick([2, 20])} | pick(channels) | pick(dopplers)
    if keys["link.carrier_ghz"] == 20 and draw.random() < 0.3:
        keys |= {"weather.rain": "event", "weather.exceedance_percent": 1}
    return keys


def draw_scenario(seed):
    """Its power puts the pass near the modes' thresholds, where faults can show."""
    draw = random.Random(seed)
    keys = draw_modem(draw)
    keys |= draw_surroundings(draw, "receiver.channel" in keys)
    # Each further 10° of elevation may be another channel to calibrate.
    low_deg, high_deg, epoch_s = draw.choice([(26, 44, 17), (26, 44, 20), (66, 90, 5)])
    keys |= {
        "seed": seed,
        "site.min_elevation_deg": low_deg,
        "orbit.max_elevation_deg": high_deg,
        "run.epoch_s": epoch_s,
        "controller.snr_error_db": draw.choice([0, 1]),
        "controller.feedback_delay_s": draw.choice([0, 0, 3]),
        "controller.switch_cost_s": draw.choice([0, 0, 1]),
    }
    policies = [f"fixed:{keys['controller.modes'][0]}", draw.choice(["lut", "goodput", "oracle"])]
    lines = lp.budget(lp.load_scenario("paper", keys), (low_deg + high_deg) / 2, workers=1)
    margin_db = lines["link_margin_db"].fillna(lines["snr_db"] - 25).mean()
    keys["link.tx_power_dbm"] = round(max(40 - margin_db + draw.uniform(-3, 6), -50), 1)
    return keys, policies


def assert_agree(one, other):
    """Two 95% intervals, each stretched to about 3.3 standard errors, for the many comparisons."""
    for name in ("normalized_throughput", "ber"):
        gap = one[name] - other[name]
        down, up = f"{name}_low", f"{name}_high"
        room = np.where(
            gap > 0,
            np.hypot(one[name] - one[down], other[up] - other[name]),
            np.hypot(one[up] - one[name], other[name] - other[down]),
        )
        assert (abs(gap) <= 1.7 * room + 1e-9).all(), (name, *one[name], *other[name], *room)
    assert one["availability"].tolist() == other["availability"].tolist()


def assert_available_epochs_meet(epochs, quantity, target):
    """The weaker half is judged alone too. A threshold's own 0.3 dB may double a rate."""
    usable = epochs[epochs["available"]].drop_duplicates(["epoch", "mode"]).sort_values("snr_db")
    for rows in (usable, usable[: len(usable) // 2]):
        if len(rows) > 3:
            assert rows[quantity].mean() <= 2 * target + 3 * rows[quantity].sem()


@pytest.mark.parametrize(
    "seed", [*QUICK_SEEDS, *(pytest.param(k, marks=pytest.mark.slow) for k in MORE_SEEDS)]
)
def test_what_must_hold_of_any_scenario(seed):
    keys, policies = draw_scenario(seed)
    print(keys, policies)
    many, few, table = (
        lp.compare(lp.load_scenario("paper", keys | run), policies, workers=1)
        for run in (
            {"run.frames_per_epoch": 32 if "receiver.channel" in keys else 256},
            {"run.frames_per_epoch": 4},
            {"run.engine": "table"},
        )
    )
    assert_agree(many.totals, table.totals)
    assert_agree(many.totals, few.totals)
    assert many.epochs["mode"].equals(few.epochs["mode"])
    assert many.epochs["snr_db"].equals(table.epochs["snr_db"])
    quantity = "fer" if "controller.target_fer" in keys else "ber"
    assert_available_epochs_meet(many.epochs, quantity, keys[f"controller.target_{quantity}"])
    band_hz = 8e3 * keys["waveform.subcarrier_spacing_khz"]
    limit_bps = band_hz * np.log2(1 + 10 ** (table.epochs["snr_db"] / 10))
    if (table.epochs["throughput_bps"] > 1.02 * limit_bps).any():
        assert any("Shannon" in each for each in table.warnings)
