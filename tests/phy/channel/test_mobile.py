"""ITU-R P.681's two states, and TR 38.811's K factor."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import kstest, lognorm, ncx2, norm, truncnorm

import leo_pass as lp
from phy.channel.land_mobile import land_mobile_channel
from phy.channel.shadowing import gauss_markov
from phy.draws import root_key

pytestmark = pytest.mark.filterwarnings("ignore::leo_pass.ResultWarning")

ROAD = {"channel.mobile": "p681", "channel.terminal_speed_m_s": 15, "link.carrier_ghz": 2.2}
ROAD |= {"channel.environment": "urban", "link.tx_power_dbm": -10}


def levels_along_road(road, elevation_deg, step_m, count):
    index = np.arange(count) + 10**9

    def gauss_markov_at(correlation_m):
        return gauss_markov(root_key("level"), index, step_m, correlation_m)

    return road.levels(
        np.full(count, elevation_deg), index * step_m, root_key("road"), gauss_markov_at
    )


def mean_levels(row):
    ends = norm.ppf([row.ma_quantile_min, row.ma_quantile_max])
    return truncnorm.ppf((np.arange(400) + 0.5) / 400, *ends) * row.ma_sigma_db + row.ma_mean_db


@pytest.mark.parametrize(
    "case", [(2.2, "urban", 30), (3.8, "village", 45), (11.7, "suburban", 34), (20, "highway", 30)]
)
def test_lengths_and_levels_follow_the_parameters(test_data, case):
    table = pd.read_csv(test_data / "standards/p681_two_state.csv")
    good, bad = table.set_index(list(table)[:3]).sort_index().loc[case].itertuples()
    step_m = min(bad.min_length_m, 4) / 2
    levels = levels_along_road(land_mobile_channel(case[1], case[0]), case[2], step_m, 400_000)
    transitions = np.flatnonzero(np.diff(levels.good)) + 1
    lengths_m, is_good = np.diff(transitions) * step_m, levels.good[transitions[:-1]]
    rng = np.random.default_rng(0)
    change_db = abs(np.subtract(*(rng.choice(mean_levels(k), (2, 20_000)) for k in (good, bad))))
    between_m = np.maximum(good.f1_m_per_db * change_db + good.f2_m, 0).mean(axis=0)
    still = np.diff(levels.multipath_db) == 0  # within a state, and not between two
    starts = 1 + np.flatnonzero(still[1:] & ~still[:-1])
    for row, own in ((good, is_good), (bad, ~is_good)):
        distribution = lognorm(row.length_sigma_ln_m, scale=np.exp(row.length_mu_ln_m))
        # A state is counted to the middle of the transition on each side.
        drawn_m = (
            distribution.isf(rng.random(20_000) * distribution.sf(row.min_length_m)) + between_m
        )
        expected_m = np.quantile(drawn_m, [0.5, 0.75, 0.9])
        assert np.quantile(lengths_m[own], [0.5, 0.75, 0.9]) == pytest.approx(expected_m, rel=0.1)
        means_db, inside = mean_levels(row), starts[levels.good[starts] == (row is good)]
        sigmas_db = abs(row.g1 * means_db + row.g2_db) + 1e-9
        direct_db = levels.direct_db[inside]
        assert (
            kstest(
                direct_db,
                lambda x, m=means_db, s=sigmas_db: norm.cdf(x[:, None], m, s).mean(axis=1),
            ).statistic
            < 0.04
        )
        assert levels.multipath_db[inside].mean() == pytest.approx(
            row.h1 * means_db.mean() + row.h2_db, abs=0.3
        )


def test_the_direct_level_decorrelates_over_its_distance():
    road = land_mobile_channel("suburban", 11.7)  # its good state has one mean
    levels = levels_along_road(road, 34, 0.25, 100_000)
    steady = levels.multipath_db == levels.multipath_db[levels.good].min()
    level_db, both = levels.direct_db, steady[2:] & steady[:-2]
    assert np.corrcoef(level_db[2:][both], level_db[:-2][both])[0, 1] == pytest.approx(
        np.exp(-1), abs=0.03
    )


def test_a_pass_on_a_road_has_its_states_and_both_engines_agree(quick):
    keys = ROAD | {"controller.modes": [1.0], "controller.thresholds_db": "none"}
    keys |= {"run.epoch_s": 1, "site.min_elevation_deg": 20, "controller.target_fer": 0.1}
    run = lp.simulate(quick(keys), vary={"run.engine": ["frames", "table"]})
    epochs = run.epochs.query("engine == 'frames'")
    free_db = 20 * np.log10(4e3 * np.pi * epochs["range_km"] * 2.2e9 / 299_792_458)
    good_db, bad_db = (epochs["path_loss_db"] - free_db).groupby(epochs["blocked"]).mean()
    assert 0.2 < epochs["blocked"].mean() < 0.7 and 1 < good_db < 5 and 8 < bad_db < 15
    sent, drawn = run.totals["fer"]
    assert 0.1 < sent < 0.9 and drawn == pytest.approx(sent, abs=0.015)
    assert any("Lower run.epoch_s" in each for each in run.warnings)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (ROAD | {"channel.terminal_speed_m_s": 0}, "terminal_speed_m_s"),
        (ROAD | {"link.carrier_ghz": 12}, "rural, suburban"),
        ({"channel.environment": "railway"}, "channel.mobile"),
        ({"channel.k_factor_db": "environment"}, "channel.environment"),
    ],
)
def test_what_cannot_work_is_refused(keys, words):
    with pytest.raises(lp.InputError, match=words):
        lp.load_scenario("paper", keys)


def test_a_road_warns_outside_its_range_and_has_no_sweep_of_elevation(quick):
    scenario = quick(
        ROAD | {"link.carrier_ghz": 30, "controller.modes": [1.0], "controller.thresholds_db": [9]}
    )
    with pytest.warns(lp.ResultWarning) as warned:
        lp.budget(scenario, 10)
    assert all(
        words in str([w.message for w in warned]) for words in ("1.5 to 20 GHz", "from 20° up")
    )
    with pytest.raises(lp.InputError, match="along a road"):
        lp.sweep(scenario, elevation_deg=30)


def rician_ber(snr_db, k_db):
    k = 10 ** (k_db / 10)
    gains = ncx2.ppf((np.arange(20_000) + 0.5) / 20_000, 2, 2 * k) / (2 * k + 2)
    return norm.sf(np.sqrt(10 ** (snr_db / 10) * gains)).mean()


@pytest.mark.parametrize(
    ("profile", "k_db"), [("NTN-TDL-C", 3), ("NTN-TDL-D", 20), ("NTN-TDL-A", 8), ("awgn", 6)]
)
def test_a_flat_channel_is_rician_with_the_k_factor_given(quick, profile, k_db):
    keys = {"channel.profile": profile, "channel.k_factor_db": k_db, "channel.delay_spread_ns": 0}
    row = lp.sweep(quick(keys), 8, modes=1.0, frames=40_000).iloc[0]
    assert row["ber"] == pytest.approx(rician_ber(8, k_db), rel=0.04)


def test_the_environments_k_factor_follows_the_elevation(quick, test_data):
    table = pd.read_csv(test_data / "standards/delay_spread_k_factor.csv")
    wanted = table.query(
        "scenario == 'rural' and state == 'LOS' and band == 'Ka' and elevation_deg in (10, 20, 90)"
    )
    keys = {
        "channel.environment": "rural",
        "channel.line_of_sight": "always",
        "channel.shadowing": False,
    }
    keys |= {
        "channel.profile": "NTN-TDL-C",
        "channel.k_factor_db": "environment",
        "link.tx_power_dbm": -5,
    }
    rows = lp.sweep(quick(keys), elevation_deg=wanted["elevation_deg"], modes=1.0, frames=100_000)
    expected = list(map(rician_ber, rows["snr_db"], wanted["mu_k_db"]))
    assert rows["ber"].to_numpy() == pytest.approx(expected, rel=0.05)
    taps = lp.channel_indices(quick(keys | {"channel.delay_spread_ns": 50})).query("alpha == 1")
    assert np.sqrt(
        np.cov(taps["delay_ns"], aweights=10 ** (taps["power_db"] / 10), ddof=0)
    ) == pytest.approx(50, abs=0.01)
