"""The link budget: against published ones, against a pass, and in each of a datasheet's forms."""

import io
import json
import math

import numpy as np
import pandas as pd
import pytest

import leo_pass as lp

pytestmark = pytest.mark.filterwarnings("ignore::leo_pass.ResultWarning")

BARE = {"channel.profile": "awgn", "controller.modes": [1.0], "controller.thresholds_db": [9]}
DISH = {"link.eirp_dbw": 30, "link.g_over_t_db_per_k": 15.86}


def budget(keys, elevation_deg=30):
    return lp.budget(lp.load_scenario("paper", BARE | keys), elevation_deg)


def test_every_calibration_case_of_tr_38821(test_data):
    cases = pd.read_csv(test_data / "standards/link_budget_calibration.csv")
    for case in cases.itertuples():
        keys = {
            "orbit.altitude_km": case.altitude_km,
            "waveform.bandwidth_mhz": case.bandwidth_mhz,
            "link.direction": {"DL": "downlink", "UL": "uplink"}[case.direction],
            "link.carrier_ghz": case.freq_ghz,
            "link.eirp_dbw": case.eirp_dbm - 30,
            "link.g_over_t_db_per_k": case.g_over_t_db_per_k,
            "link.zenith_gas_db": case.atmospheric_db / 2,
            "link.scintillation_db": case.scintillation_db,
            "link.margin_db": case.shadow_margin_db,
        }
        row = budget(keys, case.elevation_deg).iloc[0]
        assert row["snr_db"] == pytest.approx(case.cnr_db, abs=0.11), case.case
        assert row["free_space_loss_db"] == pytest.approx(case.fspl_db, abs=0.06)
    assert len(cases) == 40


def test_floripasat_2_down_to_its_margin(test_data):
    published = pd.read_csv(test_data / "standards/published_links.csv", index_col=0).loc[
        "FloripaSat-2"
    ]
    keys = {
        f"link.{k}": published[k]
        for k in ("carrier_ghz", "eirp_dbw", "rx_gain_dbi", "system_temperature_k")
    }
    keys |= {"link.margin_db": published["path_and_other_loss_db"], "link.zenith_gas_db": 0}
    keys |= {"link.scintillation_db": 0, "orbit.altitude_km": published["altitude_km"]}
    keys |= {"waveform.bandwidth_mhz": published["data_rate_mbps"], "waveform.modulation": "bpsk"}
    row = budget(
        keys | {"controller.thresholds_db": "none", "controller.target_ber": 1e-5}, 0
    ).iloc[0]
    assert row["range_km"] == pytest.approx(published["published_range_km"], abs=2)
    assert row["raw_rate_bps"] == pytest.approx(9600)
    assert row["ebn0_db"] == pytest.approx(published["published_ebn0_db"], abs=0.05)
    assert row["link_margin_db"] == pytest.approx(published["published_margin_db"], abs=0.2)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        DISH
        | {"link.pointing_loss_db": 2, "link.scan_loss_exponent": 1, "link.power": "average_power"},
        DISH | {"weather.exceedance_percent": 0.5, "link.system_temperature_k": 200},
    ],
)
def test_its_lines_add_up_and_are_those_of_a_pass(quick, keys):
    pytest.importorskip("itur")
    modes = {"controller.modes": ["qpsk@ofdm", 1.0, "16apsk-3/4@0.8"], "channel.shadowing": False}
    scenario = quick({"link.tx_power_dbm": 40} | keys | modes)
    epochs = lp.compare(scenario, ["fixed:qpsk@ofdm", "fixed:16apsk-3/4@0.8"]).epochs[::7]
    rows = lp.budget(scenario, epochs["elevation_deg"].unique())
    lost_db = rows.filter(regex="_loss_db$").sum(axis=1)
    cn0_dbhz = rows["eirp_dbw"] - lost_db + rows["g_over_t_db_per_k"] + 228.599
    assert rows["cn0_dbhz"].to_numpy() == pytest.approx(cn0_dbhz, abs=1e-3)
    assert rows["snr_db"].to_numpy() == pytest.approx(cn0_dbhz - 10 * math.log10(120e3), abs=1e-3)
    packed_db = 10 * math.log10(1.25) * (scenario.link.power == "symbol_energy")
    ebn0_db = (
        cn0_dbhz
        - 10 * np.log10(rows["raw_rate_bps"])
        + packed_db * rows["mode"].str.endswith("0.8")
    )
    assert rows["ebn0_db"].to_numpy() == pytest.approx(ebn0_db, abs=1e-3)
    both = epochs.merge(rows, on=["elevation_deg", "mode"])
    # The pass is over the ellipsoid, and the budget over a sphere.
    nearer_db = 20 * np.log10(both["range_km_y"] / both["range_km_x"])
    assert len(both) == len(epochs) and abs(nearer_db).max() < 0.1
    for name in ("snr_db", "cn0_dbhz", "ebn0_db", "link_margin_db"):
        assert both[f"{name}_x"].to_numpy() == pytest.approx(both[f"{name}_y"] + nearer_db)
    assert both["rain_db"].to_numpy() == pytest.approx(both["rain_loss_db"])
    assert (both["raw_rate_bps_x"] == both["raw_rate_bps_y"]).all()


SENDING = {"link.tx_power_dbm": 33, "link.tx_gain_dbi": 27}
HEARING = {"link.rx_gain_dbi": 39.7, "link.antenna_temperature_k": 150, "link.noise_figure_db": 1.2}


@pytest.mark.parametrize(
    "keys",
    [
        SENDING | HEARING,
        SENDING | {"link.g_over_t_db_per_k": 15.86},
        {"link.eirp_density_dbw_per_mhz": 33.19} | HEARING,
        {"link.eirp_dbw": 30, "link.rx_gain_dbi": 39.7, "link.system_temperature_k": 242.3},
        {"link.tx_power_dbm": 33, "link.antenna_gain_db": 66.7, "link.system_temperature_k": 242.3},
        DISH | SENDING | HEARING | {"link.system_temperature_k": 242},
    ],
)
def test_each_form_of_one_terminal_gives_one_snr(keys):
    assert budget(keys)["snr_db"][0] == pytest.approx(budget(DISH)["snr_db"][0], abs=0.01)


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        (DISH | {"link.eirp_density_dbw_per_mhz": 4}, "eirp_dbw eirp_density_dbw_per_mhz"),
        (DISH | {"link.tx_power_dbm": 33}, "eirp_dbw tx_power_dbm"),
        (DISH | {"link.tx_gain_dbi": 33}, "eirp_dbw tx_gain_dbi"),
        (DISH | {"link.noise_figure_db": 2}, "g_over_t_db_per_k noise_figure_db"),
        (DISH | HEARING | {"link.rx_gain_dbi": 30}, "g_over_t_db_per_k rx_gain_dbi"),
        (
            SENDING | HEARING | {"link.antenna_gain_db": 9},
            "antenna_gain_db tx_gain_dbi rx_gain_dbi",
        ),
        (
            SENDING | HEARING | {"link.system_temperature_k": 99},
            "system_temperature_k antenna_temp",
        ),
        ({"link.eirp_dbw": 30}, "eirp_dbw rx_gain_dbi"),
        ({"link.rx_gain_dbi": 30}, "rx_gain_dbi tx_gain_dbi"),
        (
            {"waveform.bandwidth_mhz": 9, "waveform.subcarrier_spacing_khz": 15},
            "bandwidth_mhz spacing",
        ),
        ({"waveform.bandwidth_mhz": 1e-4}, "bandwidth_mhz waveform.subcarriers"),
    ],
)
def test_keys_that_contradict_each_other_are_refused_by_name(keys, named):
    with pytest.raises(lp.InputError) as refused:
        lp.load_scenario("paper", keys)
    assert all(name in str(refused.value) for name in named.split())


def test_the_band_sets_the_spacing_and_survives_saving(cli, tmp_path):
    def spacing_khz(source, keys=None):
        return lp.load_scenario(source, keys).waveform.subcarrier_spacing_khz

    assert spacing_khz("3gpp-sc6", {"waveform.bandwidth_mhz": 400}) == 12_500
    assert spacing_khz("ku-broadband", {"waveform.subcarriers": 100}) == 2500
    assert spacing_khz("ku-broadband", {"waveform.subcarrier_spacing_khz": 60}) == 60
    (tmp_path / "own.toml").write_text(cli("scenario", "show", "cubesat-x").out, "utf-8")
    assert spacing_khz("own.toml", {"waveform.bandwidth_mhz": 32}) == 1000


def test_the_command_in_each_format(cli, quick_flags):
    flags = "budget", *quick_flags, "--elevation", "10:90:10", "--vary", "link.pointing_loss_db=0,2"
    text, table, records = (cli(*flags, "--format", k).out for k in ("table", "csv", "json"))
    rows = pd.read_csv(io.StringIO(table), dtype={"mode": str})
    assert (
        len(rows) == len(json.loads(records)) == 2 * 9 * 3
        and max(map(len, text.splitlines())) <= 100
    )
    assert text.count("− pointing loss") == 2 and f"{rows['cn0_dbhz'].iloc[-1]:.2f}" in text
    for wrong in ("95", "high"):
        done = cli("budget", "--elevation", wrong)
        assert done.status == 2 and "elevation" in done.err


def test_an_element_file_gives_the_height_and_the_report_has_the_budget(quick, tmp_path):
    scenario = quick({"orbit.tle": "sample", "orbit.hours": 6, "channel.shadowing": False})
    run = lp.load_run(lp.simulate(scenario).save(tmp_path / "run"))
    peak = run.epochs.loc[run.epochs["elevation_deg"].idxmax()]
    assert lp.budget(scenario, peak["elevation_deg"])["snr_db"][0] == pytest.approx(
        peak["snr_db"], abs=0.01
    )
    pd.testing.assert_frame_equal(run.budget, lp.budget(scenario, [10, 30, 60, 90]))
    assert f"<td>{run.budget['cn0_dbhz'][0]:.2f}</td>" in (tmp_path / "run/report.html").read_text(
        "utf-8"
    )
