"""Each policy against a link whose error rates are a closed form."""

import math
from dataclasses import fields, replace

import numpy as np
import pytest
from scipy.special import expit

from controller import Observation, Outcome, Policy, PolicyContext
from controller.policies import POLICIES, build_policy

MODES, RATES, MIDDLES_DB = ("slow", "mid", "fast"), (1.0, 1.5, 2.0), np.array([5.0, 12.0, 20.0])


def frame_loss(snr_db, residual_hz=None):
    """Logistic in SNR. Each kHz of residual Doppler costs the fast mode 10 dB."""
    cost_db = 0 if residual_hz is None else np.mean(np.abs(residual_hz)) / 100
    return expit(MIDDLES_DB + np.array([0, 0, cost_db]) - np.asarray(snr_db)[..., None])


CONTEXT = PolicyContext(
    modes=MODES, rates=RATES, thresholds_db=(7.0, 14.0, 22.0), _frame_loss=frame_loss
)


def observation(snr_db, **changes):
    blank = dict.fromkeys((field.name for field in fields(Observation)), 0.0)
    known = {"snr_estimate_db": snr_db, "mode": None, "history": []}
    return Observation(**blank | known | {"expected_residuals_hz": np.zeros(2)} | changes)


def choices(spelling, snrs_db, **context):
    policy, chosen = build_policy(spelling), [None]
    policy.reset(replace(CONTEXT, **context))
    for snr_db in snrs_db:
        chosen.append(policy.choose(observation(snr_db, mode=chosen[-1])))
    return chosen[1:]


@pytest.mark.parametrize("example", [example for _, example in POLICIES.values()])
def test_built_in_policies_follow_the_users_protocol(example):
    assert isinstance(build_policy(example), Policy)


def test_lut_takes_the_fastest_mode_reached_or_else_the_slowest():
    assert choices("lut", [-9, 13.9, 14, 21.9, 22]) == ["slow", "slow", "mid", "mid", "fast"]


def test_lut_allows_thresholds_out_of_order_or_infinite():
    assert choices("lut", [9, 11, 99], thresholds_db=(20, math.inf, 10)) == ["slow", "fast", "fast"]
    assert choices("lut", [99], thresholds_db=(1, 2, math.inf)) == ["mid"]


def test_switch_changes_at_its_own_points():
    assert choices("switch:0,3", [-1, 0, 2.9, 3]) == ["slow", "mid", "mid", "fast"]


def test_goodput_maximises_the_calibrated_throughput():
    snrs_db = np.arange(0.0, 30, 0.5)
    best = ((1 - frame_loss(snrs_db)) * RATES).argmax(axis=1)
    assert choices("goodput", snrs_db) == [MODES[k] for k in best]
    assert set(best) == {0, 1, 2}


def test_the_margin_backs_off():
    assert choices("lut", [15.9, 16], margin_db=2) == ["slow", "mid"]


def test_hysteresis_delays_a_step_up_and_not_a_step_down():
    got = choices("lut", [10, 15, 16, 14, 13.9], hysteresis_db=2)
    assert got == ["slow", "slow", "mid", "mid", "slow"]


@pytest.mark.parametrize(("target", "bias_db"), [(0.1, 6.0), (0.2, -5.0), (0.03, 4.0)])
def test_olla_converges_to_its_target_despite_a_biased_estimate(target, bias_db):
    generator, policy, history = np.random.default_rng(0), build_policy(f"olla:{target}"), []
    policy.reset(replace(CONTEXT, olla_step_db=0.5))
    for snr_db in generator.uniform(13, 22, 6000):
        mode = policy.choose(observation(snr_db + bias_db, history=history))
        lost = generator.binomial(32, frame_loss(snr_db)[MODES.index(mode)])
        history.append(Outcome(mode, 32, lost))
    settled = np.mean([each.frame_errors / 32 for each in history[2000:]])
    assert settled == pytest.approx(target, rel=0.1)


def test_predictive_avoids_a_mode_that_the_coming_doppler_would_break():
    policy = build_policy("predictive")
    policy.reset(CONTEXT)
    clear = {"budget_snr_db": 26.0, "budget_snr_at_estimate_db": 26.0}
    assert policy.choose(observation(26, **clear)) == "fast"
    assert policy.choose(observation(26, **clear, expected_residuals_hz=np.full(2, 1e3))) == "mid"


@pytest.mark.parametrize("age", [0, 3])
def test_the_kalman_filter_errs_by_as_much_as_it_says(age):
    generator, rho, count = np.random.default_rng(1), math.exp(-1 / 10), 20_000
    shadow_db = np.zeros(count)
    for k in range(1, count):
        shadow_db[k] = rho * shadow_db[k - 1] + 6 * math.sqrt(1 - rho**2) * generator.normal()
    budget_db = 20 + 10 * np.sin(np.arange(count) / 5)
    policy, errors_db = build_policy("predictive"), []
    policy.reset(replace(CONTEXT, snr_error_db=5, shadow_correlation_s=10))
    for k in range(age, count):
        view = observation(
            budget_db[k - age] - shadow_db[k - age] + 5 * generator.normal(),
            estimate_age_s=age,
            budget_snr_db=budget_db[k],
            budget_snr_at_estimate_db=budget_db[k - age],
            shadow_sigma_db=6.0,
        )
        errors_db.append(policy.decision_snr_db(view) - (budget_db[k] - shadow_db[k]))
    assert np.std(errors_db) == pytest.approx(policy.snr_std_db, rel=0.04)
    assert policy.snr_std_db < 5


@pytest.mark.parametrize(
    ("spelling", "words"),
    [
        ("godput", "Did you mean goodput"),
        ("fixed", "like fixed:0.9"),
        ("lut:3", "like lut"),
        ("switch:26,14", "finite and rise"),
        ("switch:a", "SNRs in dB"),
        ("olla:2", "between 0 and 1"),
    ],
)
def test_a_wrong_spelling_shows_the_right_one(spelling, words):
    with pytest.raises(ValueError, match=words):
        build_policy(spelling)
