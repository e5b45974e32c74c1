"""The orbit's Doppler within a burst: what compensation leaves, and what that costs."""

import numpy as np
import pytest

import leo_pass as lp
from leo_pass.pipeline import passes as pass_search
from leo_pass.pipeline.configuration import describe_setups
from leo_pass.pipeline.state.contact import Contact
from leo_pass.pipeline.state.link_state import LinkState
from phy.channel.paths import draw_burst_paths
from phy.draws import root_key

pytestmark = pytest.mark.filterwarnings("ignore::leo_pass.ResultWarning")

PILOTS = {
    "site.min_elevation_deg": 30,
    "channel.profile": "awgn",
    "waveform.model": "sampled",
    "waveform.subcarriers": 8,
    "waveform.slots": 8,
    "receiver.channel": "pilots",
    "controller.modes": ["qpsk@sc:1.0"],
    "controller.target_fer": 0.1,
    "controller.calibration_frames": 128,
    "link.tx_power_dbm": 5,
    "run.burst_frames": 8,
    "run.epoch_s": 20,
    "run.frames_per_epoch": 64,
}


@pytest.mark.parametrize("update_s", [1e-4, 0.02, 3600])
def test_a_bursts_phase_is_the_integral_of_what_compensation_leaves(update_s):
    keys = {"doppler.update_s": update_s, "waveform.subcarrier_spacing_khz": 1.5}
    (setup,) = describe_setups("simulate", lp.load_scenario("paper", PILOTS | keys))
    start_s = pass_search.search_window(
        setup.orbit, setup.station, pass_search.ChosenSatellites(), None
    ).start_s
    (placed,) = (
        pass_search.search_window(setup.orbit, setup.station, pass_search.ChosenSatellites(), None)
        .satellites[0]
        .sets
    )
    contact = Contact(placed, placed, setup.station.site, start_s, start_s + 1200)
    state, link = LinkState(setup, contact), setup.radio.links[0]
    zenith = state.geometry.elevation_deg.argmax()
    start_s = state.t_s[[zenith]] + 0.00345
    burst = state.frames_at(root_key()[None], np.zeros(1), start_s)
    burst = setup.radio.with_motion(link, burst, state.residual, start_s)
    (paths,) = draw_burst_paths(setup.calibration.channel, burst)
    time_s = np.linspace(0, link.burst_span_s[1], 200_001)
    middle_s = 0.00345 + (time_s[1:] + time_s[:-1]) / 2
    # A sawtooth at the orbit's rate, since each epoch starts on one of the shorter updates.
    rate_hz_s = state.geometry.doppler_rate_hz_s(28e9)[zenith]
    left_hz = paths.common_cfo_hz + rate_hz_s * (middle_s % update_s - 0.00345 % update_s)
    assert rate_hz_s < -5500 and time_s[-1] > 0.06
    assert paths.common_cycles(time_s)[1:] == pytest.approx(left_hz.cumsum() * time_s[1], abs=0.01)


def engines(changes):
    scenario = lp.load_scenario("paper", PILOTS | changes)
    run = lp.simulate(scenario, vary={"run.engine": ["frames", "table"]})
    return run, *(run.epochs[run.epochs["run.engine"] == name] for name in ("frames", "table"))


@pytest.mark.slow
def test_what_a_slow_update_costs_reaches_the_table_availability_and_a_warning():
    """Each update is a jump of some 500 Hz, in one burst of three."""
    keys = {"doppler.update_s": 0.1, "waveform.subcarrier_spacing_khz": 4.5}
    run, sent, drawn = engines(keys | {"link.tx_power_dbm": -5, "site.min_elevation_deg": 60})
    assert (sent["link_margin_db"] > 4).all() and 0.1 < sent["fer"].mean() < 0.35
    assert drawn["fer"].mean() == pytest.approx(sent["fer"].mean(), abs=0.1)  # 2σ of 48 bursts
    assert not sent["available"].any() and not drawn["available"].any()
    assert any("Lower doppler.update_s" in each for each in run.warnings)


@pytest.mark.slow
def test_a_quick_update_leaves_no_rate_in_a_burst():
    """With no update in a burst, this narrow band's preamble is bent past recognition."""
    keys = {"doppler.update_s": 1e-4, "waveform.subcarrier_spacing_khz": 1.5}
    run, sent, drawn = engines(keys | {"link.tx_power_dbm": -5, "site.min_elevation_deg": 60})
    assert not sent["frame_errors"].any() and not drawn["frame_errors"].any()
    assert sent["available"].all() and not any("Doppler rate" in each for each in run.warnings)


@pytest.mark.slow
def test_with_no_compensation_the_table_loses_nothing_within_the_search():
    keys = {"doppler.compensation": "none", "link.carrier_ghz": 0.8, "link.tx_power_dbm": -25}
    _, sent, drawn = engines(keys | {"run.epoch_s": 4, "run.frames_per_epoch": 8})
    share = abs(drawn["residual_doppler_hz"]).to_numpy() / 120e3
    inside, outside = share < 0.098, share > 0.122
    assert (share[inside] > 0.09).any() and outside.any()
    for epochs in (sent, drawn):
        assert not epochs["frame_errors"][inside].any() and epochs["available"][inside].all()
        assert (epochs["fer"][outside] > 0.95).all() and not epochs["available"][outside].any()


@pytest.mark.slow
def test_a_long_frame_with_pilots_far_apart_loses_nothing_at_the_zenith(cases):
    run = lp.simulate(cases / "doppler_rate.toml", vary={"run.engine": ["frames", "table"]})
    sent, drawn = run.totals.to_dict("records")
    assert abs(run.epochs["doppler_rate_hz_s"]).max() > 5500 and sent["fer"] < 0.01
    assert drawn["delivered_bits"] == pytest.approx(sent["delivered_bits"], rel=0.01)
