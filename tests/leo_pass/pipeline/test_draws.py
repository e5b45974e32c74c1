"""What a result may depend on: the scenario, and nothing else."""

import shutil

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import leo_pass as lp
from leo_pass.pipeline.links.simulated import transmission
from scenarios.presets import SAMPLE_TLE

TABLES = ("epochs", "summary", "totals", "occupancy", "thresholds")
POLICIES = ["fixed:0.9", "lut", "olla"]


def assert_same(run, other):
    for name in TABLES:
        assert_frame_equal(getattr(run, name), getattr(other, name), check_exact=True)


def test_workers_and_batches_change_nothing(quick, monkeypatch, tmp_path):
    scenario, runs = quick({"controller.thresholds_db": None, "run.frames_per_epoch": 100}), []
    for workers, frames in ((1, 4096), (3, 48)):
        monkeypatch.setenv("LEO_PASS_CACHE", str(tmp_path / str(workers)))
        monkeypatch.setattr(transmission, "most_task_samples", lambda link, frames=frames: frames)
        runs.append(lp.compare(scenario, [*POLICIES, "oracle"], workers=workers))
    assert_same(*runs)


def test_the_seed_changes_the_draws(quick):
    first, second = (lp.simulate(quick({"seed": seed})).epochs for seed in (0, 1))
    assert not np.isin(first["shadowing_db"], second["shadowing_db"]).any()


def test_a_policy_gives_the_same_alone_as_among_others(quick):
    among = lp.compare(quick(), POLICIES).epochs.query("policy == 'olla'")
    assert_frame_equal(among.reset_index(drop=True), lp.simulate(quick(), "olla").epochs)


def test_policies_in_one_mode_see_the_same_frames(quick):
    epochs = lp.compare(quick(), POLICIES).epochs
    shared = epochs.groupby(["epoch", "mode"])["bit_errors"]
    assert (shared.size() > 1).sum() > 10
    assert (shared.nunique() == 1).all()


def test_a_pass_gives_the_same_alone_as_among_others(quick):
    sky = {"orbit.tle": "sample", "orbit.hours": 6}
    among = lp.simulate(quick(sky | {"orbit.passes": "all"})).epochs.query("pass_id == 3")
    first = among.iloc[0]
    start = first["time_utc"] - np.timedelta64(1234567, "ms")
    alone = {"orbit.satellites": first["satellite"], "orbit.start": start, "orbit.passes": "next"}
    epochs = lp.simulate(quick(sky | alone)).epochs
    assert_frame_equal(epochs, among.reset_index(drop=True).assign(pass_id=1))


def test_a_moved_folder_repeats_the_run_without_its_inputs(quick, tmp_path):
    for name in ("true.tle", "own.tle"):
        shutil.copy(SAMPLE_TLE, tmp_path / name)
    files = {"orbit.tle": tmp_path / "true.tle", "doppler.terminal_tle": tmp_path / "own.tle"}
    scenario = quick(files | {"orbit.passes": 4, "seed": 7})
    run = lp.compare(scenario, POLICIES, repeats=2, vary={"link.margin_db": [0, 3]})
    run.save(tmp_path / "first")
    for path in files.values():
        path.unlink()
    moved = (tmp_path / "first").rename(tmp_path / "moved")
    assert_same(run, lp.compare(moved / "scenario.toml"))
    assert_same(run, lp.load_run(moved))
    assert str(tmp_path) not in (moved / "scenario.toml").read_text(encoding="utf-8")


def test_repeats_are_independent_and_the_first_is_the_plain_run(quick):
    epochs = lp.simulate(quick({"channel.shadow_correlation_s": 0}), repeats=40).epochs
    assert_frame_equal(
        epochs.query("repeat == 1"), lp.simulate(quick({"channel.shadow_correlation_s": 0})).epochs
    )
    traces = epochs.pivot(index="epoch", columns="repeat", values="shadowing_db")
    assert traces.corr().to_numpy()[np.triu_indices(40, 1)].mean() == pytest.approx(0, abs=0.02)


def test_each_varied_scenario_gives_what_it_would_alone(quick):
    grid = {"link.tx_power_dbm": [24, 30], "run.frames_per_epoch": [8, 16]}
    summary = lp.compare(quick(), POLICIES, vary=grid).summary
    assert len(summary) == 4 * len(POLICIES)
    for values, rows in summary.groupby(list(grid)):
        alone = lp.compare(quick(dict(zip(grid, values, strict=True))), POLICIES).summary
        assert_frame_equal(rows.drop(columns=list(grid)).reset_index(drop=True), alone)


def test_varied_lists_and_mixed_values_are_logged_as_text(quick, tmp_path):
    grid = {"controller.modes": [[1.0], [1.0, 0.8]], "waveform.pulse_span_symbols": ["none", 6]}
    run = lp.compare(quick({"controller.thresholds_db": None}), vary=grid)
    assert run.totals["controller.modes"].unique().tolist() == ["[1.0]", "[1.0, 0.8]"]
    assert run.totals["waveform.pulse_span_symbols"].unique().tolist() == ["none", "6"]
    assert_same(run, lp.compare(run.save(tmp_path / "run")))
