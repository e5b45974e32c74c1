"""Files that users bring, through the commands."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import leo_pass as lp
from scenarios.loading import input_warnings
from scenarios.tables.records import NamedSite

WINDOW = ("--site", "48,11", "--start", "12 March 2026 06:00", "--hours", 12)
RISES = ["13:17:03", "14:51:46"]

pytestmark = pytest.mark.filterwarnings("always::leo_pass.ResultWarning")


def listed(cli, *arguments):
    done = cli("passes", *arguments, "--format", "json", "--quiet")
    assert done.status == 0, done.err
    return json.loads(done.out), done.err.count("Warning:")


@pytest.fixture
def no_report(monkeypatch):
    monkeypatch.setattr(lp.Run, "report_html", lambda run: "")
    monkeypatch.setattr(lp.Campaign, "report_html", lambda run: "")


@pytest.mark.parametrize(
    ("name", "warnings"),
    [
        *((f"lines_in_{x}", 0) for x in ("gpredict.sat", "n2yo.json", "satnogs.json", "sheet.csv")),
        *((x, 0) for x in ("download.zip", "omm_no_number.json", "ephemeris.oem")),
        ("generated_count_first.tle", 0),
        ("generated_wide_fields.tle", 1),
        ("generated_zero_checksum.tle", 1),
    ],
)
def test_a_file_gives_the_clean_ones_passes(cli, cases, name, warnings):
    rows, warned = listed(cli, *WINDOW, "--tle", cases / name)
    assert ([row["rise_utc"][11:19] for row in rows], warned) == (RISES, warnings)
    assert {row["satellite"] for row in rows} == {"TESTSAT 0" if "count" in name else "TESTSAT"}


def test_a_site_may_be_a_locator_or_a_stations_file(cli, cases):
    query = *WINDOW[2:], "--tle", cases / "clean.tle", "--sat", "2026-001A", "--site"
    assert listed(cli, *query, "JN58") == listed(cli, *query, "48.5,11")
    assert listed(cli, *query, cases / "station.qth") == listed(cli, *query, "46.5,8,1450")
    assert "holds 2 sites" in cli("passes", *query, cases / "sites_no_header.csv").err


def test_lists_of_sites_with_no_header(cases, tmp_path):
    def load(path):
        return lp.load_scenario("paper", {"campaign.sites": path})

    valley = NamedSite(46.5, 8.0, 1450, "Valley")
    assert load(cases / "station.qth").campaign.sites == (valley,)
    (path := tmp_path / "sites.csv").write_text("# ours\nValley;46,5;8;1.450\nCoast;52;4,4;5\n")
    for scenario in map(load, (cases / "sites_no_header.csv", path)):
        assert scenario.campaign.sites == (valley, NamedSite(52.0, 4.4, 5, "Coast"))
        assert (
            "read as name, latitude_deg, longitude_deg, altitude_m" in input_warnings(scenario)[0]
        )
    path.write_text("1,46.5,8.0\n2,52.0,4.4\n")
    with pytest.raises(lp.InputError, match="has no header"):
        load(path)
    (path := tmp_path / "predict.qth").write_text("W1AW\n 41.716905\n 72.727083\n 25\n")
    with pytest.raises(lp.InputError, match="westward"):
        load(path)


def test_a_window_outside_an_ephemeris_gets_flags_that_work(cli, cases):
    query = "--tle", cases / "ephemeris.oem", "--site", "48,11"
    done = cli("passes", *query, "--start", "2026-03-13T03:00:07")
    mend = "--start 2026-03-13T03:00:07Z --hours 2.998"
    assert done.status == 2 and mend in done.err
    assert [row["element_age_days"] for row in listed(cli, *query, *mend.split())[0]] == [None]


def test_a_run_on_an_ephemeris_repeats_from_its_folder(cli, cases, quick_flags, no_report):
    shutil.copy(cases / "ephemeris.oem", "own.oem")
    flags = *WINDOW, *quick_flags, "--sat", "2026-001A"
    own = "--tle", "own.oem", "--set", f"doppler.terminal_tle={cases / 'clean.tle'}"
    assert cli("simulate", *flags, *own, "--out", "run").status == 0
    Path("own.oem").unlink()
    assert cli("simulate", "--scenario", "run/scenario.toml", "--out", "again").status == 0
    assert cli("simulate", *flags, "--tle", cases / "clean.tle", "--out", "set").status == 0
    run, again, from_set = (lp.load_run(name).epochs for name in ("run", "again", "set"))
    pd.testing.assert_frame_equal(run, again, check_exact=True)
    assert Path("run/elements.oem").read_text() == Path("again/elements.oem").read_text()
    for name in ("doppler_hz", "residual_doppler_hz"):
        assert (run[name] - from_set[name]).abs().max() < 1  # 1 cm/s at 28 GHz


def test_an_age_of_elements_is_refused_for_an_ephemeris(cli, cases):
    done = cli("simulate", "--tle", cases / "ephemeris.oem", "--set", "doppler.terminal_age_days=1")
    assert done.status == 2 and "doppler.terminal_age_days chooses among" in done.err


@pytest.fixture
def one_pass(cases, tmp_path):
    """The ephemeris from 13:18 to 13:22 alone, all of it within a pass."""
    lines = (cases / "ephemeris.oem").read_text().splitlines(keepends=True)
    kept = [x for x in lines if x[:4] != "2026" or "2026-03-12T13:18" <= x < "2026-03-12T13:23"]
    (path := tmp_path / "short.oem").write_text("".join(kept))
    return "--tle", path, "--site", "48,11"


@pytest.mark.slow
@pytest.mark.parametrize("selection", ["elevation", "visibility"])
def test_a_campaign_serves_up_to_an_ephemeris_ends(
    cli, one_pass, quick_flags, scheduler, no_report, selection
):
    flags = "--hours", 240 / 3600, "--selection", selection, "--scheduler", scheduler
    done = cli("campaign", *one_pass, *quick_flags, *flags, "--out", "run")
    assert done.status == 0, done.err
    run = lp.load_run("run")
    assert (run.summary["coverage"] == 1).all()
    assert Path(run.scenario.orbit.tle).name == "elements.oem"


@pytest.mark.slow
def test_a_recording_needs_only_its_own_time_of_an_ephemeris(cli, one_pass):
    Path("payload").write_text("hello")
    flags = (
        "--payload",
        "payload",
        "--scenario",
        "sampled",
        "--stage",
        "received",
        *one_pass,
        "--at",
    )
    done = cli("record", *flags, "12 Mar 2026 13:20:00", "--out", "received")
    assert done.status == 0, done.err
    assert "covers 2026-03-12T13:18" in cli("record", *flags, "12 Mar 2026", "--out", "no").err


def test_every_skipped_satellite_can_be_listed(cli, cases):
    record = json.loads((cases / "omm_no_number.json").read_text())[0]
    changes = [{"ECCENTRICITY": 2}] * 30 + [{"MEAN_MOTION": 16.4, "BSTAR": 0.01}] * 25 + [{}]
    names = [f"=S{k}" for k in range(1, 57)]
    records = [
        record | change | {"OBJECT_NAME": name, "NORAD_CAT_ID": int(name[2:])}
        for name, change in zip(names, changes, strict=True)
    ]
    Path("all.json").write_text(json.dumps(records))
    query = "--tle", "all.json", "--start", "2026-03-15", "--hours", 6
    warned = cli("passes", *query).err
    assert "25 more damaged sets" in warned and "20 more satellites" in warned
    assert warned.count("passes --skipped") == 2
    rows, warnings = listed(cli, *query, "--skipped")
    assert ([row["satellite"] for row in rows], warnings) == (names[:55], 0)
    assert "record 30: The eccentricity" in rows[29]["reason"] and "decayed" in rows[30]["reason"]
    assert "=S55 (55)\n" in cli("passes", *query, "--skipped").out
    assert "\n'=S55,55," in cli("passes", *query, "--skipped", "--format", "csv").out
    keys = {"orbit.tle": "all.json", "orbit.start": "15 Mar 2026", "orbit.hours": 6}
    assert lp.skipped_satellites(lp.load_scenario("paper", keys)).to_dict("records") == rows
    assert "Nothing was skipped" in cli("passes", "--tle", "sample", "--skipped").out
