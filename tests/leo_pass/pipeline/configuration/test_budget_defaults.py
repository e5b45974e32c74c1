"""None of the paper's values enters a user's own budget without a word."""

import math
import re
import warnings
from pathlib import Path

import pytest

import leo_pass as lp
from leo_pass.execution.messages import Messages
from leo_pass.pipeline.configuration.unused import warn_of_input
from scenarios.loading import variants
from scenarios.presets import PRESETS
from scenarios.writing import scenario_toml

pytestmark = pytest.mark.filterwarnings("ignore::leo_pass.ResultWarning")

LINK = {"link.carrier_ghz": 20, "orbit.altitude_km": 600, "waveform.bandwidth_mhz": 1}
LINK |= {"controller.modes": [1.0], "controller.thresholds_db": [9]}
ENDS = {"link.eirp_dbw": 30, "link.g_over_t_db_per_k": 15}
CLEAR = {"channel.profile": "awgn"}
RAIN = {"weather.exceedance_percent": 0.1, "link.antenna_temperature_k": 50}


def warned(keys=None, source="paper", command="budget"):
    """The command's warnings about a budget of one's own, as one text."""
    scenario, messages = lp.load_scenario(source, keys), Messages(False)
    grid = variants(scenario)
    warn_of_input(command, scenario, grid, [[]] * len(grid), messages)
    texts = messages.warnings.values()
    return " ".join(text for text in texts if "your own" in text or "noise figure of" in text)


def test_a_datasheet_alone_warns_of_the_papers_channel_and_the_mend_works(cli, cases):
    warnings.simplefilter("always")  # pytest restores the filters
    flags = "budget", "--scenario", cases / "datasheet_only.toml", "--elevation", 10
    assert 'set channel.profile = "awgn"' in cli(*flags, "--set=controller.thresholds_db=9").err
    mended = cli(*flags, "--set", "channel.profile=awgn")
    assert "budget is your own" not in mended.err and "+11.6" in mended.out


@pytest.mark.parametrize(
    "command", ["simulate", "compare", "campaign", "contest", "record at", "calibrate", "sweep"]
)
def test_every_command_with_a_budget_warns(command):
    keys = LINK | ENDS | {"sweep.axis": "elevation_deg"}
    assert "clutter loss and Rayleigh fading" in warned(keys, command=command)
    assert not warned(keys | CLEAR, command=command)


@pytest.mark.parametrize("command", ["passes", "sweep", "papr", "record snr", "decode"])
def test_a_command_with_no_budget_does_not(command):
    assert not warned(LINK | ENDS, command=command)


@pytest.mark.parametrize(
    ("keys", "effects"),
    [
        ({"channel.taps": [[0, 0, 20]]}, ["clutter loss"]),
        ({"channel.k_factor_db": 20}, ["clutter loss"]),
        ({"channel.environment": "rural"}, ["Rayleigh fading"]),
        ({"channel.shadowing": False}, ["clutter loss and Rayleigh fading"]),
        ({"channel.environment": "rural", "channel.k_factor_db": "environment"}, []),
        ({"channel.profile": "TDL-C"}, []),
        ({"run.vary": {"channel.profile": ["TDL-C", "awgn"]}}, []),
    ],
)
def test_it_names_what_is_left_of_the_papers_channel(keys, effects):
    assert re.findall(r"adds its (.*?)\.", warned(LINK | ENDS | keys)) == effects


GAINS = {"link.tx_power_dbm": 33, "link.tx_gain_dbi": 6, "link.rx_gain_dbi": 40}
NOISE = {"link.noise_figure_db": 1, "link.antenna_temperature_k": 50}
LUMPED = {"link.tx_power_dbm": 33, "link.antenna_gain_db": 46, "link.system_temperature_k": 99}
PACKED = {"controller.modes": [0.8], "link.power": "average_power"}


@pytest.mark.parametrize("whole", [GAINS | NOISE | PACKED, LUMPED, ENDS | NOISE])
def test_any_key_that_is_left_out_is_refused_or_named(whole):
    def lines(keys):
        row = lp.budget(lp.load_scenario("paper", keys), 30).iloc[0]
        return row[["cn0_dbhz", "ebn0_db", "link_margin_db", "system_temperature_k"]].tolist()

    whole = LINK | CLEAR | whole
    right, named = lines(whole), 0
    assert not warned(whole)
    for key in (key for key in whole if not key.startswith("controller")):
        rest = {name: value for name, value in whole.items() if name != key}
        try:
            warning = warned(rest)
        except lp.InputError:
            continue
        assert lines(rest) != right
        # Without a system temperature, its two parts are what is assumed.
        assert key.replace("system", "antenna") in warning
        named += 1
    assert named >= 5


@pytest.mark.parametrize("preset", PRESETS)
def test_no_preset_warns_even_when_printed_and_read_back(preset, tmp_path):
    (tmp_path / "shown.toml").write_text(scenario_toml(lp.load_scenario(preset)), "utf-8")
    assert not warned(source=preset) and not warned(source=tmp_path / "shown.toml")
    assert not warned({"link.margin_db": 3}, preset)


def test_the_papers_own_studies_do_not_warn():
    assert not warned({"link.tx_power_dbm": 30, "link.noise_figure_db": 3})
    assert not warned({"link.tx_power_dbm": 30, "link.carrier_ghz": 20})
    assert "antenna_gain_db = 75" in warned({"link.noise_figure_db": 3, "link.carrier_ghz": 20})


def test_a_file_that_lists_every_key_has_not_chosen_its_defaults(cli):
    shown = cli("scenario", "show").out.replace("# eirp_dbw =", "eirp_dbw = 30")
    own = shown.replace("# g_over_t_db_per_k =", "g_over_t_db_per_k = 15")
    Path("own.toml").write_text(own, "utf-8")
    assert "clutter" in warned(source="own.toml")
    assert "clutter" not in warned({"channel.profile": "TDL-C"}, "own.toml")


def test_a_saved_run_repeats_in_silence_but_a_new_budget_on_the_papers_warns(
    quick, tmp_path, monkeypatch
):
    monkeypatch.setattr(lp.Run, "report_html", lambda run: "")
    run = lp.simulate(quick(ENDS | {"link.tx_power_dbm": 40}), "fixed:1.0")
    assert any("clutter" in each for each in run.warnings)
    assert not warned(source=lp.load_run(run.save(tmp_path / "run")).scenario)
    papers = Path(__file__).parents[2] / "format_1" / "run"
    assert "clutter" in warned(ENDS | {"link.tx_power_dbm": 40}, papers)


def test_sky_noise_from_half_a_temperature_warns():
    scenario = lp.load_scenario("paper", LINK | ENDS | CLEAR | RAIN)
    assert "Give link.noise_figure_db, link.system_temp" in warned(source=scenario)
    assert not warned({"link.direction": "uplink"}, scenario, "simulate")


@pytest.mark.parametrize(
    ("keys", "system_k"),
    [
        ({"link.noise_figure_db": 1}, 125.09),
        ({"link.noise_figure_db": 5}, 677.06),
        ({"link.system_temperature_k": 125}, 125),
        ({"link.rx_gain_dbi": 36}, 125.89),
    ],
)
def test_each_mend_gives_the_sky_noise_of_its_system_temperature(keys, system_k):
    pytest.importorskip("itur")
    row = lp.budget(lp.load_scenario("paper", LINK | ENDS | CLEAR | RAIN | keys), 30).iloc[0]
    gas, has_weather = row["gas_loss_db"], row["rain_loss_db"] + row["cloud_loss_db"]
    clear_k, rainy_k = (275 - (275 - 2.7) * 10 ** (-loss / 10) for loss in (gas, gas + has_weather))
    expected_db = 10 * math.log10(1 + (rainy_k - clear_k) / system_k)
    assert row["sky_noise_loss_db"] == pytest.approx(expected_db, abs=0.001)


def test_one_part_of_a_temperature_need_only_fit_within_it():
    keys = ENDS | {"link.system_temperature_k": 125}
    assert lp.load_scenario("paper", keys | {"link.noise_figure_db": 1})
    with pytest.raises(lp.InputError, match="noise_figure_db alone gives 170 K, but the whole"):
        lp.load_scenario("paper", keys | {"link.noise_figure_db": 2})
