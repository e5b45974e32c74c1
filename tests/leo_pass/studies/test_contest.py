"""The fair comparison, on a small frame and with few designs to choose from."""

import numpy as np
import pandas as pd
import pytest

import leo_pass as lp
from leo_pass.studies.contest import rivals, running
from phy.bursts import transmitter

SMALL = {
    "waveform.subcarriers": 16,
    "waveform.slots": 8,
    "run.burst_frames": 4,
    "run.repeats": 6,
    "run.epoch_s": 4,
    "waveform.detector": "ep",
    "waveform.decoder_feedback": 2,
    "channel.delay_spread_ns": 3,
}
FLAGS = [word for key, value in SMALL.items() for word in ("--set", f"{key}={value}")]
EFFICIENCY = "spectral_efficiency_bit_per_s_hz"


@pytest.fixture(scope="module", autouse=True)
def few_designs(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("LEO_PASS_CACHE", str(tmp_path_factory.mktemp("contest")))
        patch.setattr(rivals, "_MODULATIONS", ("qpsk",))
        patch.setattr(rivals, "_NYQUIST_ROLLOFFS", (1.0, 0.1))
        patch.setattr(rivals, "_PACKED", ((0.8,), (0.35,)))
        patch.setattr(rivals, "_PAPER", ((1.0,), (0.3,)))
        patch.setattr(rivals, "_OFDM_SUBCARRIER_FACTORS", (1, 8))
        patch.setattr(rivals, "_OFDM_SHAPES", ((0, 1 / 8), (0.0,)))
        patch.setattr(running, "EFFICIENCIES_BIT_PER_S_HZ", (0.45, 1.0))
        yield
    transmitter.emission_of.cache_clear()


@pytest.fixture(scope="module")
def held(tmp_path_factory, few_designs):
    folder = tmp_path_factory.mktemp("held") / "contest"
    results = lp.contest(lp.load_scenario("3gpp-sc6", SMALL), folder, settings="given", bursts=200)
    return results, pd.read_parquet(folder / "modes.parquet"), folder


def test_rivals_share_their_rates_and_the_limit_and_each_takes_its_best_design(held):
    results, modes, folder = held
    names = ["nyquist sc", "packed sc", "packed otfs", "packed afdm", "paper", "ofdm"]
    assert results["rival"].tolist() == 2 * names
    assert modes["rate_bit_per_s_hz"].to_numpy() == pytest.approx([0.45, 1.0] * 12, rel=0.01)
    # OFDM is tuned with no prefix, and measured here with the link's, on other samples.
    assert modes["aclr_db"].min() >= 23.95
    nyquist, ofdm = (modes[modes["rival"] == name] for name in ("nyquist sc", "ofdm"))
    assert (nyquist["rolloff"][nyquist["rate_bit_per_s_hz"] > 0.9] == 0.1).all()
    assert (ofdm["subcarriers"] == 128).all()
    assert modes.groupby(["predistortion", "rival"])["fraction"].sum().to_numpy() == pytest.approx(
        1
    )
    plain, linear = (modes[modes["predistortion"] == k]["needed_snr_db"].to_numpy() for k in (0, 1))
    assert (linear < plain).all()
    assert (modes["needed_snr_db"] > 10 * np.log10(2 ** modes["rate_bit_per_s_hz"] - 1) + 1).all()
    assert {"contest.png", "needs.pdf", "report.html"} <= {path.name for path in folder.iterdir()}


@pytest.mark.slow
def test_a_stopped_contest_says_that_it_resumes_and_repeats_no_flight(
    held, tmp_path, monkeypatch, capsys
):
    flown, real = [], running.simulate_trace

    def simulate_trace(trace):
        flown.append(trace.repeat)
        if flown == [1, 2, 3]:
            raise KeyboardInterrupt
        return real(trace)

    monkeypatch.setattr(running, "simulate_trace", simulate_trace)
    arguments = lp.load_scenario("3gpp-sc6", SMALL), tmp_path / "c"
    options = {"settings": "given", "bursts": 200, "workers": 1, "progress": True}
    with pytest.raises(KeyboardInterrupt):
        lp.contest(*arguments, **options)
    assert "The same command resumes" in capsys.readouterr().err
    pd.testing.assert_frame_equal(lp.contest(*arguments, **options), held[0], check_exact=True)
    assert flown[:7] == [1, 2, 3, 3, 4, 5, 6]


def test_a_contest_stopped_while_tuning_resumes_even_with_no_cache(tmp_path, monkeypatch, capsys):
    asked = []

    def tune(family, target_efficiencies, limit_db):
        asked.append(family)
        if len(asked) > 1:
            raise KeyboardInterrupt
        return [None] * len(target_efficiencies)

    monkeypatch.setattr(running, "tune", tune)
    (tmp_path / "a file").touch()
    monkeypatch.setenv("LEO_PASS_CACHE", str(tmp_path / "a file"))
    scenario = lp.load_scenario("3gpp-sc6", SMALL)
    for _ in range(2):
        with pytest.raises(KeyboardInterrupt):
            lp.contest(scenario, tmp_path / "c", settings="given", workers=1, progress=True)
        assert "The same command resumes" in capsys.readouterr().err
    assert asked[0] != asked[1] == asked[2]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::leo_pass.ResultWarning")
def test_a_rivals_result_is_what_simulate_gives_with_its_modes(held):
    results, modes, _ = held
    own = modes[(modes["rival"] == "packed sc") & ~modes["predistortion"]]
    keys = {
        "waveform.model": "sampled",
        "link.power": "saturated_power",
        "amplifier.model": "saleh",
        "amplifier.input_backoff_db": own["input_backoff_db"].iloc[-1],
        "controller.modes": own["mode"].tolist(),
        "controller.target_fer": 0.3,
        "controller.calibration_frames": 128,
        "run.frames_per_epoch": 4,
    }
    run = lp.simulate(lp.load_scenario("3gpp-sc6", SMALL | keys), "goodput")
    row = results.iloc[1]
    assert row[f"{EFFICIENCY}_high"] - row[f"{EFFICIENCY}_low"] < 0.25 * row[EFFICIENCY]
    assert row[f"{EFFICIENCY}_low"] < run.totals[EFFICIENCY][0] < row[f"{EFFICIENCY}_high"]
    assert row["gain_over_nyquist"] == pytest.approx(row[EFFICIENCY] / results[EFFICIENCY][0] - 1)


@pytest.mark.slow
def test_the_command_takes_a_waveform_and_other_settings(held, cli, tmp_path):
    (tmp_path / "mine.py").write_text(
        "class Plain:\n    modulate = demodulate = staticmethod(lambda x: x[:, ::-1])\n"
    )
    settings = "--setting", "wide", "--setting", "moving", "--waveform", "mine.py:Plain"
    flags = "--scenario", "3gpp-sc9", *FLAGS, "--set", "waveform.rolloff=0.2", "--bursts", 24
    done = cli("contest", *flags, *settings, "--out", "c")
    assert done.status == 0 and "3gpp-sc9, moving terminal, with predistortion" in done.out
    assert "waveform.rolloff has no effect in `contest`" in done.err
    modes = pd.read_parquet("c/modes.parquet")
    assert modes["mode"][modes["rival"] == "plain"].str.contains("@plain:").all()
    wide = modes[(modes["rival"] == "ofdm") & (modes["setting"] == "wide")]
    # NTN-TDL-C's echo comes 14.8124 delay spreads late.
    assert wide["prefix_ratio"].to_numpy() == pytest.approx(1481.24e-9 * 15.36e6 / 128)


@pytest.mark.parametrize(
    ("changes", "options", "words"),
    [
        ({"amplifier.model": "none"}, {}, "equal saturated power"),
        ({"run.repeats": 1}, {}, "two or more"),
        ({"run.vary": {"seed": [1, 2]}}, {}, "once for each link"),
        ({}, {"settings": ["wid"]}, "wide"),
        ({}, {"bursts": 0}, "whole number"),
    ],
)
def test_what_cannot_be_a_contest_is_refused(tmp_path, changes, options, words):
    with pytest.raises(lp.InputError, match=words):
        lp.contest(lp.load_scenario("3gpp-sc6", changes), tmp_path / "c", **options)
    assert not list(tmp_path.iterdir())
