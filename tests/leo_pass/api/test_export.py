"""A run as CSV, a Mahimahi trace and a Doppler file."""

import csv
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from skyfield.api import load, wgs84
from skyfield.iokit import parse_tle_file

import leo_pass as lp
from leo_pass.tables.export import sheets
from scenarios.presets import SAMPLE_TLE

pytestmark = pytest.mark.filterwarnings("ignore::leo_pass.ResultWarning")

SKY = {
    "orbit.tle": "sample",
    "orbit.hours": 3,
    "orbit.passes": "all",
    "controller.switch_cost_s": 4,
    "run.engine": "table",
}
NAME = "=Łódź;+1"


@pytest.fixture(scope="module")
def folder(quick, tmp_path_factory):
    return lp.compare(quick(SKY), ["fixed:1.0", "lut"]).save(
        tmp_path_factory.mktemp("export") / "run"
    )


@pytest.fixture(scope="module")
def served(quick, scheduler, tmp_path_factory):
    sites = [{"latitude_deg": 52, "longitude_deg": 19, "name": NAME}, [60, 10]]
    out = tmp_path_factory.mktemp("export") / "campaign"
    return lp.campaign(quick(SKY | {"campaign.sites": sites}), out, scheduler=scheduler)


def check_trace(path, epochs):
    """As Mahimahi reads it: whole milliseconds that never fall, each for 1,500 bytes."""
    times_ms = np.array([int(line) for line in Path(path).read_text().splitlines()])
    assert times_ms[0] > 0 and (np.diff(times_ms) >= 0).all()
    ends_ms = 1e3 * epochs["duration_s"].cumsum().to_numpy()
    delivered = (epochs["throughput_bps"] * epochs["duration_s"]).cumsum().to_numpy() / 12_000
    assert np.searchsorted(times_ms, np.ceil(ends_ms), "right") == pytest.approx(delivered, abs=2)
    assert len(times_ms) == int(delivered[-1]) and times_ms[-1] == np.ceil(ends_ms[-1] - 1e-6)
    k = np.searchsorted(ends_ms, times_ms[:-1] - 1e-6)
    assert (ends_ms[k] - times_ms[:-1] <= 1e3 * epochs["airtime_s"].to_numpy()[k]).all()


def test_a_trace_carries_the_delivered_bits_when_they_were_delivered(cli, folder):
    assert (
        cli(
            "export",
            folder,
            "--format",
            "mahimahi",
            "--out",
            "a.down",
            "--policy",
            "LUT",
            "--pass",
            2,
        ).status
        == 0
    )
    epochs = lp.load_run(folder).epochs.query("policy == 'lut' and pass_id == 2")
    assert (epochs["airtime_s"] < epochs["duration_s"]).any()
    check_trace("a.down", epochs)


def test_a_campaigns_trace_keeps_its_gaps(served, tmp_path):
    (path,) = lp.export(served, "mahimahi", tmp_path / "trace", site=NAME)
    check_trace(path, served.epochs.query("site_id == 1"))
    (path,) = lp.export(served, "mahimahi", path, site=2, pass_id=1, force=True)
    check_trace(path, served.epochs.query("site_id == 2 and pass_id == 1"))


def test_a_doppler_file_joined_by_straight_lines_is_the_shift(quick, folder, tmp_path):
    (path,) = lp.export(folder, "doppler", tmp_path / "shift.txt", pass_id=1)
    time_s, shift_hz = np.array(
        [line.split(" ") for line in path.read_text().splitlines()], float
    ).T
    fine = lp.simulate(
        quick(SKY | {"orbit.passes": 1, "run.epoch_s": 0.5, "run.frames_per_epoch": 1})
    ).epochs
    at_s = fine["time_utc"].map(pd.Timestamp.timestamp)
    inside = at_s.between(time_s[0], time_s[-1])
    assert (np.diff(time_s) > 0).all() and shift_hz[0] > 0 and inside.mean() > 0.97
    # Of 600 kHz. The epochs alone, 10 s apart, would be hundreds of hertz off.
    assert np.interp(at_s[inside], time_s, shift_hz) == pytest.approx(
        fine["doppler_hz"][inside], abs=10
    )


@pytest.mark.parametrize("epoch_s", [60, 300])
def test_a_doppler_file_is_skyfields_however_long_the_epochs(quick, scheduler, tmp_path, epoch_s):
    keys = SKY | {"run.epoch_s": epoch_s, "link.carrier_ghz": 20}
    run = lp.simulate(quick(keys), vary={"site.latitude_deg": [45, 52]})
    served = lp.campaign(
        quick(keys | {"campaign.sites": [[9, 9], [52, 0]]}), tmp_path / "c", scheduler=scheduler
    )
    exports = (
        (run, {"where": {"site.latitude_deg": 52}}, "`site.latitude_deg` == 52"),
        (served, {"site": 2}, "site_id == 2"),
    )
    for source, choice, rows in exports:
        first = source.epochs.query(f"{rows} and norad_id > 0").iloc[0]
        (path,) = lp.export(
            source, "doppler", tmp_path / "d.txt", pass_id=first["pass_id"], force=True, **choice
        )
        time_s, shift_hz = np.loadtxt(path).T
        assert len(time_s) > 30 and (np.diff(time_s) == 1).all()
        assert shift_hz == pytest.approx(skyfield_doppler_hz(first["norad_id"], time_s), abs=1)


def skyfield_doppler_hz(norad_id, time_s):
    scale, site = load.timescale(), wgs84.latlon(52, 0)
    with SAMPLE_TLE.open("rb") as file:
        satellite = next(s for s in parse_tle_file(file, scale) if s.model.satnum == norad_id)
    at = scale.from_datetimes(pd.to_datetime(time_s, unit="s", utc=True).to_pydatetime())
    return -20e9 * (satellite - site).at(at).frame_latlon_and_rates(site)[5].km_per_s / 299_792.458


def test_csv_has_every_table_and_value(folder, tmp_path):
    paths, run = lp.export(folder, "csv", tmp_path / "out"), lp.load_run(folder)
    assert {each.stem for each in paths} == {each.stem for each in folder.glob("*.parquet")}
    rows = pd.read_csv(tmp_path / "out/epochs.csv", dtype={"mode": str}, parse_dates=["time_utc"])
    pd.testing.assert_frame_equal(rows, run.epochs, check_dtype=False)


def test_names_stay_text_and_a_long_table_is_split(served, tmp_path, monkeypatch):
    monkeypatch.setattr(sheets, "SHEET_ROWS", 700)
    paths, rows = lp.export(served, "csv", tmp_path / "all.csv"), []
    for path in paths:
        with path.open(encoding="utf-8-sig", newline="") as file:
            rows += csv.DictReader(file)
    assert [each.name for each in paths] == ["all.csv", "all-2.csv", "all-3.csv", "all-4.csv"]
    assert paths[1].read_bytes().startswith(b"\xef\xbb\xbf") and len(rows) == len(served.epochs)
    assert {row["site"] for row in rows} == {f"'{NAME}", "60, 10"}
    assert {row["satellite"] for row in rows if row["served"] == "False"} == {""}
    with pytest.raises(lp.InputError, match=r"all-3\.csv would pass for part"):
        lp.export(served, "csv", tmp_path / "all.csv", site=1, force=True)
    assert lp.export(served, "csv", tmp_path / "all.csv", force=True) == paths


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--format mahimahi --out t", "--policy with one of fixed:1.0, lut"),
        ("--format mahimahi --out t --policy lut", "--pass with one of 1, 2"),
        ("--format mahimahi --out t --policy lutt", "Did you mean"),
        ("--format doppler --out t --site 1", "no site_id"),
        ("--format doppler --out t --where seed=1", "no seed"),
        ("--format doppler --out t.parquet", "cannot be written as .parquet"),
        ("--format excel --out t", "csv, mahimahi, doppler"),
        ("--format doppler --pass 1 --out mine.txt --force", "never replaced"),
    ],
)
def test_what_is_unclear_or_would_lose_a_file_is_refused(cli, folder, flags, words):
    Path("mine.txt").write_text("notes")
    done = cli("export", folder, *flags.split())
    assert done.status == 2 and words in done.err
    assert [each.name for each in Path().iterdir()] == ["mine.txt"]


def test_varied_scenarios_and_repeats_are_chosen_among(quick, tmp_path):
    run = lp.simulate(
        quick({"run.engine": "table"}), repeats=2, vary={"link.tx_power_dbm": [-40, 30]}
    )
    with pytest.raises(lp.InputError, match=r"--where link\.tx_power_dbm"):
        lp.export(run, "mahimahi", tmp_path / "t")
    with pytest.raises(lp.InputError, match="Not one packet"):
        lp.export(run, "mahimahi", tmp_path / "t", where={"link.tx_power_dbm": -40}, repeat=1)
    (path,) = lp.export(
        run, "mahimahi", tmp_path / "t", where={"link.tx_power_dbm": "30"}, repeat=2
    )
    check_trace(path, run.epochs.query("`link.tx_power_dbm` == 30 and repeat == 2"))


def test_a_run_of_the_first_release_exports(tmp_path):
    for k, manifest in enumerate((Path(__file__).parents[1] / "format_1").glob("*/run.json")):
        assert len(lp.export(manifest.parent, "csv", tmp_path / str(k))) >= 5
    assert (tmp_path / "1/epochs.csv").exists()
