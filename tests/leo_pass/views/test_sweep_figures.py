"""Rows that differ in anything but the axis are different curves, each with its own label."""

import io
import json

import pandas as pd
import pytest

import leo_pass as lp
from leo_pass.views.figures.contest import required_power

POINTS = [0, 8, 16]
NEW_COLUMNS = ["detector", "settings"]  # which release 0.2 did not write


def sweep(changes=None, points=POINTS, **options):
    small = {"waveform.subcarriers": 8, "waveform.slots": 4}
    options = {"modes": 0.8, "frames": 32, "workers": 1} | options
    return lp.sweep(lp.load_scenario("paper", small | (changes or {})), points, **options)


def drawn(table, panel=2):
    """Each label, with its points in the panel of throughput."""
    lines = lp.plot_sweep(table).axes[panel].get_legend_handles_labels()[0]
    found = {line.get_label(): line.get_xydata().tolist() for line in lines}
    looks = {(line.get_color(), line.get_linestyle(), line.get_marker()) for line in lines}
    assert len(found) == len(looks) == len(lines)
    return found


def points(table, x="snr_db"):
    return table.sort_values(x)[[x, "normalized_throughput"]].to_numpy().tolist()


@pytest.fixture(scope="module")
def usual():
    return sweep()


@pytest.fixture(scope="module")
def clear():
    return sweep({"channel.profile": "awgn"}, [4, 8, 12])


def test_two_detectors(usual):
    other = sweep({"waveform.detector": "zf"})
    assert drawn(pd.concat([usual, other])) == {
        "0.8 (detector = lmmse)": points(usual),
        "0.8 (detector = zf)": points(other),
    }


@pytest.mark.parametrize(
    "handled",
    [
        lambda table: table,
        lambda table: table.sample(frac=1, random_state=0),
        lambda table: table.reset_index(),
        lambda table: pd.read_csv(io.StringIO(table.to_csv(index=False))),
        lambda table: table.assign(lost=table["fer"].round(1), note=list("abcdef")),
    ],
    ids=["joined", "shuffled", "index", "csv", "results added"],
)
def test_a_key_with_no_column_of_its_own(usual, clear, handled):
    found = drawn(handled(pd.concat([usual, clear], ignore_index=True)))
    assert {label: [x for x, _ in line] for label, line in found.items()} == {
        "0.8": POINTS,
        "0.8 (channel.profile = awgn)": [4, 8, 12],
    }


def test_many_keys_are_cut_to_those_that_tell_the_curves_apart(usual):
    other = sweep({"seed": 3, "channel.profile": "awgn", "waveform.slots": 2})
    assert list(drawn(pd.concat([usual, other]))) == [
        "0.8 (waveform.slots = 4)",
        "0.8 (waveform.slots = 2, …)",
    ]


def test_more_points_of_the_same_sweep_join_its_curve(usual):
    whole = sweep(points=[0, 4, 8, 16])
    assert drawn(pd.concat([usual, sweep(points=[4, 8])])) == {"0.8": points(whole)}


@pytest.mark.parametrize("dropped", [[], NEW_COLUMNS])
@pytest.mark.parametrize("values", [("road", "field"), (3, 30)])
def test_a_users_column_or_keys_name_the_curves(usual, clear, values, dropped):
    tables = {v: each.drop(columns=dropped) for v, each in zip(values, (usual, clear), strict=True)}
    expected = {f"0.8 (case = {value})": points(each) for value, each in tables.items()}
    assert drawn(pd.concat(each.assign(case=value) for value, each in tables.items())) == expected
    assert drawn(pd.concat(tables, names=["case"])) == expected


def test_tables_of_the_last_release_plot_alone_and_joined(usual, clear):
    first, second = (each.drop(columns=NEW_COLUMNS) for each in (usual, clear))
    assert drawn(first[::-1]) == {"0.8": points(usual)}
    assert drawn(pd.concat([first, second])) == {
        "0.8 (sweep 1)": points(usual),
        "0.8 (sweep 2)": points(clear),
    }
    assert list(drawn(pd.concat([first, clear])).values()) == [points(usual), points(clear)]


def test_a_varied_key_joins_a_sweep_that_set_it(clear):
    varied = sweep(vary={"channel.profile": ["TDL-A", "TDL-B"]})
    assert [json.loads(text)["channel.profile"] for text in varied["settings"]] == list(
        varied["channel.profile"]
    )
    assert list(drawn(pd.concat([clear, varied]))) == [
        f"0.8 (channel.profile = {name})" for name in ("awgn", "TDL-A", "TDL-B")
    ]


def test_sweeps_of_power_at_two_elevations():
    low, high = (sweep(points=None, tx_power_dbm=[20, 30], elevation_deg=k) for k in (20, 60))
    assert drawn(pd.concat([low, high])) == {
        "0.8 (elevation_deg = 20)": points(low, "tx_power_dbm"),
        "0.8 (elevation_deg = 60)": points(high, "tx_power_dbm"),
    }


def test_papr_of_two_grids():
    scenarios = (lp.load_scenario("paper", {"waveform.slots": k}) for k in (2, 4))
    table = pd.concat(lp.papr(each, modes=1.0, frames=16) for each in scenarios)
    assert list(drawn(table, panel=0)) == ["1.0 (waveform.slots = 2)", "1.0 (waveform.slots = 4)"]


def test_long_names_stay_apart_and_stay_text(usual):
    names = [f"$\\bad{'x' * 200} {k} {'y' * 200}$" for k in range(2)]
    table = pd.concat(usual.assign(case=name) for name in names)
    assert len(drawn(table)) == 2
    lp.plot_sweep(table).savefig(io.BytesIO(), dpi=20)


def test_a_contest_draws_each_scenarios_needs_apart():
    rows = [
        (scenario, "given", linear, rival, rate, rate + extra_db * (rival == "packed"))
        for scenario, extra_db in (("one", 1), ("two", 3))
        for linear in (False, True)
        for rival in ("nyquist", "packed")
        for rate in (1, 2)
    ]
    names = ["scenario", "setting", "predistortion", "rival", "rate_bit_per_s_hz", "needed_snr_db"]
    panels = required_power(pd.DataFrame(rows, columns=names)).axes
    assert [axes.lines[0].get_ydata().tolist() for axes in panels] == 2 * [[1, 1], [3, 3]]
