"""A campaign's short cuts for thousands of satellites equal the plain way."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import leo_pass as lp
import orbits
from leo_pass.execution.executor import Executor
from leo_pass.pipeline.configuration import configure
from leo_pass.pipeline.passes import read_elements
from leo_pass.studies.campaign import schedule, segment
from leo_pass.studies.campaign.running import CampaignPlan
from orbits.formats.omm import format_elements
from orbits.geometry import timelines

EPOCH_S = 1_767_225_600.0


@pytest.fixture(scope="module")
def shell():
    return [
        orbits.ElementSet(f"S{k}", k + 1, EPOCH_S, 13.1, 0.001, 60, k // 20 * 18, 0, k * 18.9 % 360)
        for k in range(400)
    ]


@pytest.fixture
def first_stretch(quick, shell, tmp_path):
    (tmp_path / "sky.json").write_text(format_elements(shell))
    drifted = (replace(e, mean_anomaly_deg=e.mean_anomaly_deg + e.norad_id % 2 / 99) for e in shell)
    (tmp_path / "known.json").write_text(format_elements(drifted))

    def make(keys, policies=("lut",)):
        sky = {"orbit.tle": tmp_path / "sky.json", "orbit.hours": 1, "site.latitude_deg": 50}
        if keys.get("doppler.terminal_tle"):
            keys = keys | {"doppler.terminal_tle": tmp_path / "known.json"}
        with Executor(1, False) as executor:
            (setup,) = configure("campaign", quick(sky | keys), executor, policies).setups
            plan = CampaignPlan(setup, read_elements(setup.orbit, executor), executor)
        start = schedule.Cursor(1, 0, plan._schedule_inputs.epochs.start)
        return plan._simulation_inputs, schedule.schedule(
            plan._schedule_inputs, setup.stations[0], start
        )

    return make


@pytest.mark.parametrize("crowd_deg, searches", [(25, 1), (65, 2), (89.99, 2)])
def test_a_raised_horizon_changes_no_service(first_stretch, monkeypatch, crowd_deg, searches):
    plain, floors, search = first_stretch({})[1], [], orbits.find_passes

    def noted(*arguments, **keys):
        floors.append(keys["min_elevation_deg"])
        return search(*arguments, **keys)

    monkeypatch.setattr(schedule, "_CROWDS", ((400, crowd_deg),))
    monkeypatch.setattr(orbits, "find_passes", noted)
    assert first_stretch({})[1] == plain and len(plain.intervals) > 15
    assert floors[0] == crowd_deg - 5 and len(floors) == searches


@pytest.mark.parametrize(
    "keys",
    [
        {"campaign.handover_s": 130, "controller.switch_cost_s": 25, "controller.min_dwell_s": 30},
        {
            "controller.feedback_delay_s": 14,
            "controller.snr_error_db": 2,
            "controller.decision_s": 30,
            "doppler.compensation": "tracking",
            "doppler.terminal_tle": True,
        },
    ],
)
def test_a_chain_of_contacts_gives_each_what_it_gets_alone(first_stretch, monkeypatch, keys):
    policies = "lut", "olla", "predictive", "oracle"
    inputs_, found = first_stretch(keys | {"link.tx_power_dbm": 34}, policies)
    step, chained = segment.simulate_segment(inputs_, "a", "", found)
    monkeypatch.setattr(segment, "_CHAIN_EPOCHS", 1)
    plain_step, alone = segment.simulate_segment(inputs_, "a", "", found)
    chained, alone = (pd.read_parquet(io.BytesIO(each)) for each in (chained, alone))
    assert chained["mode"].nunique() > 1
    pd.testing.assert_frame_equal(chained, alone, rtol=1e-12)
    for name, sums in step["service"][0].items():
        np.testing.assert_allclose(sums, plain_step["service"][0][name], rtol=1e-12, err_msg=name)


class FailsInItsThirdPass(lp.Policy):
    passes = 0

    def reset(self, context):
        self.passes += 1

    def choose(self, observation):
        return "1.0" if self.passes < 3 or observation.epoch < 2 else 1 / 0


def test_a_policys_fault_names_its_pass_within_a_chain(first_stretch):
    inputs_, found = first_stretch({}, [FailsInItsThirdPass()])
    with pytest.raises(lp.PolicyError, match=r"at epoch 2.*pass 3 of site Delft"):
        segment.simulate_segment(inputs_, "Delft", "", found)


def test_a_decayed_set_is_refused_among_others_as_it_is_alone(shell):
    sinking = replace(shell[1], mean_motion_rev_day=16.2, bstar=0.01)
    later_s = EPOCH_S + 86_400 * np.array([30.0, 30.0])
    with pytest.raises(orbits.OrbitError, match=r"S1 cannot be followed.*decayed"):
        timelines([shell[0], sinking], orbits.Site(50, 0), np.arange(2), later_s)
