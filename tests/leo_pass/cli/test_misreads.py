"""Files that could be read wrongly in silence, and files that are written."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import leo_pass as lp
import orbits
from orbits.formats.omm import format_elements
from scenarios.loading import input_warnings
from scenarios.presets import SAMPLE_TLE

QUERY = (
    "passes",
    "--site",
    "48,11",
    "--start",
    "2026-03-12T06:00:00Z",
    "--hours",
    12,
    "--format",
    "json",
)


def rises(cli, *arguments):
    done = cli(*QUERY, *arguments)
    assert done.status == 0, done.err
    rows = json.loads(done.out)
    return [(row["satellite"], f"{pd.Timestamp(row['rise_utc']).round('s'):%X}") for row in rows]


def sites(path, text=None):
    if text is not None:
        path.write_text(text, "utf-8")
    return lp.load_scenario("paper", {"campaign.sites": path})


def test_satellites_that_share_a_placeholder_stay_apart(cli, cases, quick_flags, monkeypatch):
    tle = "--tle", cases / "same_number.tle"
    expected = [("PLANNED-1", "13:17:03"), ("PLANNED-1", "14:51:46"), ("PLANNED-2", "16:30:37")]
    expected += [("PLANNED-3", time) for time in ("12:31:58", "14:15:55", "16:06:58")]
    assert sorted(rises(cli, *tle)) == sorted(rises(cli, *tle, "--sat", 99999)) == expected
    assert rises(cli, *tle, "--sat", "planned-2") == expected[2:3]
    monkeypatch.setattr(lp.Run, "report_html", lambda run: "")
    own = "--set", f"doppler.terminal_tle={tle[1]}", "--pass", "all", "--out", "run"
    assert "separate satellites" in cli("simulate", *QUERY[1:-2], *tle, *quick_flags, *own).err
    assert lp.load_run("run").epochs["residual_doppler_hz"].abs().max() < 200
    assert sorted(rises(cli, "--tle", "run/elements.json")) == expected


@pytest.mark.parametrize("names", [("", ""), ("SAT", "SAT"), ("A", "B")])
def test_one_plane_of_satellites_under_one_number_is_not_a_history(tmp_path, names):
    from dataclasses import replace

    first = replace(orbits.read_elements(SAMPLE_TLE).satellites[0].sets[0], name=names[0])
    pair = [first, replace(first, name=names[1], mean_anomaly_deg=9)]
    (tmp_path / "pair").write_text(format_elements(pair * 2))
    found = orbits.read_elements(tmp_path / "pair").satellites
    assert [each.sets[0].mean_anomaly_deg for each in found] == [0, 9]
    assert found[0].name != found[1].name


def test_a_real_history_is_one_satellite_though_it_is_renamed(test_data, tmp_path):
    from dataclasses import replace

    (whole,) = orbits.read_elements(test_data / "elements/history_starlink_54070.tle").satellites
    renamed = [replace(each, name=f"OBJECT {k // 7}") for k, each in enumerate(whole.sets)]
    (tmp_path / "renamed").write_text(format_elements(renamed))
    found = orbits.read_elements(tmp_path / "renamed")
    assert [len(each.sets) for each in found.satellites] == [len(whole.sets)] and not found.warnings


@pytest.mark.parametrize("kind", ["4", "4.0", "04", "4,0", 4.0, "SGP4-XP", "6"])
def test_no_spelling_of_another_theory_passes(tmp_path, kind):
    records = json.loads(format_elements(orbits.read_elements(SAMPLE_TLE).satellites[0].sets))
    (tmp_path / "a").write_text(json.dumps([records[0] | {"EPHEMERIS_TYPE": kind}]))
    with pytest.raises(orbits.OrbitError, match="SGP4"):
        orbits.read_elements(tmp_path / "a")
    (tmp_path / "a").write_text(json.dumps([records[0] | {"EPHEMERIS_TYPE": 0.0}]))
    assert orbits.read_elements(tmp_path / "a").satellites


def test_a_mask_may_go_round_either_way(cli, cases):
    clockwise, other = (
        rises(
            cli, "--tle", cases / "clean.tle", "--set", f"site.horizon_mask={cases}/mask_{way}.csv"
        )
        for way in ("clockwise", "anticlockwise")
    )
    assert clockwise == other and clockwise[0][1] == "13:19:43"


@given(st.integers(0, 6), st.booleans(), st.booleans())
def test_a_mask_may_start_anywhere(start, backwards, signed):
    points = [(10, 5), (90, 5), (90, 45), (170, 45), (170, 5), (300, 20), (300, 8)]
    listed = [(az - 360 * (signed and az > 180), el) for az, el in points[start:] + points[:start]]
    mask = orbits.HorizonMask(tuple(listed[::-1] if backwards else listed))
    assert mask.elevation_deg([50, 130, 235, 335]).tolist() == [5, 45, 12.5, 6.5]


def test_a_mask_whose_way_round_cannot_be_told_warns():
    mask = [[270, 10], [270, 35], [90, 35], [90, 10]]
    with pytest.warns(lp.ResultWarning, match="which side of a vertical edge"):
        lp.find_passes(lp.load_scenario("paper", {"site.horizon_mask": mask}))


def test_sites_keep_their_height_and_their_horizon(cases):
    own = sites(cases / "sites_own_mask.csv")
    assert [(s.altitude_m, s.min_elevation_deg) for s in own.campaign.sites] == [
        (1450, 35),
        (5, 10),
    ]
    assert not input_warnings(own)
    assert [s.altitude_m for s in sites(cases / "sites_thousands.csv").campaign.sites] == [1450, 5]
    assert "read as Windows-1252" in input_warnings(sites(cases / "sites_cp1251.csv"))[0]


@pytest.mark.parametrize(
    ("row", "altitude_m"),
    [
        ("46,5;8;1.450,5", 1450.5),
        ("46,500;8;1.450", 1450),
        ("46,5;8;1,450", 1.45),
        ("46.5;8;1,450", 1450),
        ("46.5;8;1.450", 1.45),
        ("46;8;1.450", None),
        ("46;8;1,450", None),
        ("46,5;8.5;1.450", None),
    ],
)
def test_a_mark_in_the_thousands_is_read_by_the_files_decimal_mark(tmp_path, row, altitude_m):
    text = f"name;lat;lon;alt\n1.5;{row}\n"
    if altitude_m is None:
        with pytest.raises(lp.InputError, match=r"line 2: alt '1[.,]450' is ambiguous"):
            sites(tmp_path / "a.csv", text)
    else:
        assert sites(tmp_path / "a.csv", text).campaign.sites[0].altitude_m == altitude_m


def test_a_column_that_is_not_used_is_named(tmp_path):
    (warning,) = input_warnings(sites(tmp_path / "a.csv", "lat,lon,owner,feet\n1,2,me,300\n"))
    assert "'owner', 'feet'" in warning
    with pytest.raises(lp.InputError, match="'alt' and 'elevation' both give altitude_m"):
        sites(tmp_path / "a.csv", "lat,lon,alt,elevation\n1,2,300,10\n")


READERS = {
    "csv": pd.read_csv,
    "tsv": lambda path: pd.read_csv(path, sep="\t"),
    "json": lambda path: pd.DataFrame(json.loads(Path(path).read_text("utf-8"))),
}


@pytest.mark.parametrize("suffix", READERS)
@pytest.mark.parametrize(
    "command", ["sweep --snr 10,60 --frames 40", "papr --frames 9", "calibrate"]
)
def test_a_table_is_written_in_the_form_that_its_name_says(cli, quick_flags, command, suffix):
    def write(name, *more):
        return cli(*command.split(), *quick_flags, "--out", name, *more).status

    assert write("t.parquet") == write(f"t.{suffix}") == write(f"t.{suffix}", "--force") == 0
    expected = pd.read_parquet("t.parquet").select_dtypes(np.number)
    found = READERS[suffix](f"t.{suffix}")[expected.columns]
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, rtol=1e-12, atol=0)
    Path(f"mine.{suffix}").write_text("mode,notes\n")
    assert write(f"mine.{suffix}", "--force") == write(f"t.{suffix}") == write("t.xlsx") == 2


@pytest.mark.parametrize("command", ["simulate", "compare", "campaign", "reproduce"])
def test_a_folder_is_not_written_under_the_name_of_a_file(cli, command):
    done = cli(command, "--out", "t.csv")
    assert done.status == 2 and "a folder of tables" in done.err and not list(Path().iterdir())


@pytest.mark.parametrize("command", ["passes", "simulate", "compare"])
def test_an_output_names_its_site_and_elements(cli, quick_flags, command):
    usual, given = (
        " ".join(cli(command, *quick_flags, *more).out.split())
        for more in ((), ("--tle", "sample", "--site", "33.9S 70.7W"))
    )
    assert "45° N 0° E (the default" in usual and "circular orbit at 780 km" in usual
    assert "33.9° S 70.7° W," in given and "sample.tle (6 satellites" in given
    assert command == "passes" or ("28 GHz" in usual and "BER 0.001" in usual)
