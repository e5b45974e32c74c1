"""Nominal 95% intervals against the mean of many runs."""

import numpy as np
import pandas as pd
import pytest

import leo_pass as lp

POLICIES = ["fixed:0.9", "switch:14,26"]
QUANTITIES = ["normalized_throughput", "ber", "gain_over_best_fixed"]


def coverage(rows, quantity):
    truth = rows[quantity].mean()
    return np.mean((rows[f"{quantity}_low"] <= truth) & (truth <= rows[f"{quantity}_high"]))


@pytest.fixture(scope="module")
def one_trace(quick):
    """With shadowing off, repeats differ only in their frames."""
    scenario = quick({"channel.shadowing": False, "run.epoch_s": 20})
    return lp.compare(scenario, POLICIES, repeats=300).summary.query("policy != 'fixed:0.9'")


@pytest.fixture(scope="module")
def many_traces(quick):
    scenario = quick({"run.epoch_s": 40, "run.frames_per_epoch": 16})
    run = lp.compare(scenario, POLICIES, repeats=5, vary={"seed": range(120)})
    return pd.DataFrame(run.totals.query("policy != 'fixed:0.9'"))


@pytest.mark.parametrize("quantity", QUANTITIES)
def test_a_passes_intervals_cover_the_truth(one_trace, quantity):
    assert 0.92 <= coverage(one_trace, quantity) <= 0.99


@pytest.mark.parametrize("quantity", QUANTITIES)
def test_intervals_across_repeats_cover_the_truth(many_traces, quantity):
    assert 0.9 <= coverage(many_traces, quantity) < 1


def test_no_errors_give_a_bound_and_not_a_claim_of_zero(quick):
    run = lp.simulate(quick({"channel.profile": "awgn", "link.tx_power_dbm": 60}), "fixed:1.0")
    row, frames = run.summary.iloc[0], run.epochs["frames"].sum()
    assert (row["ber"], row["ber_low"], row["normalized_throughput"]) == (0, 0, pytest.approx(1))
    assert row["ber_high"] > 1 / frames
    assert 1 - row["normalized_throughput_low"] == pytest.approx(3.7 / frames, rel=0.05)
    assert f"<{row['ber_high']:.1e}" in repr(run)
