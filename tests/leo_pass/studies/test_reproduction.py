"""`reproduce` at a small size, and the way that claims are judged."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import leo_pass as lp
from leo_pass.api import reproduction
from leo_pass.studies.reproduction import running
from leo_pass.studies.reproduction.claims import CLAIMS
from leo_pass.studies.reproduction.verdicts import Claim, Criterion, judge


@pytest.mark.parametrize(
    ("criterion", "low", "high", "verdict"),
    [
        (Criterion(1, 2), 1.1, 1.9, "holds"),
        (Criterion(1, 2), 0.9, 1.9, "undecided"),
        (Criterion(1, 2), 2.1, 3.0, "does not hold"),
        (Criterion(1, 2, outside=True), 2.1, 3.0, "holds"),
        (Criterion(1, 2, outside=True), 1.1, 1.9, "does not hold"),
        (Criterion(greatest=1), np.nan, np.nan, "undecided"),
    ],
)
def test_a_verdict_needs_the_whole_interval(criterion, low, high, verdict):
    assert criterion.verdict(low, high) == verdict


def test_the_jackknife_of_a_mean_is_students_interval():
    values = pd.DataFrame({"x": np.random.default_rng(0).normal(size=20)})
    claim = Claim("", "", "", lambda tables: tables["t"]["x"].mean(), Criterion(), ratio=False)
    [row] = judge([claim], {"t": values}, [{"t": values.drop(k)} for k in range(20)]).itertuples()
    assert row.value_high - row.value == pytest.approx(2.093 * values["x"].sem(), rel=1e-3)


def test_a_stopped_reproduction_resumes_and_its_verdicts_follow_from_its_data(
    cli, monkeypatch, tmp_path
):
    calls, count = [], running.count

    def stopping(*arguments):
        calls.append(1)
        if len(calls) == 7:
            raise KeyboardInterrupt
        return count(*arguments)

    monkeypatch.setattr(running, "BLOCKS", 2)
    monkeypatch.setattr(running, "count", stopping)
    assert cli("reproduce", "--out", "paper", "--frames", 16).status == 130
    refused = cli("reproduce", "--out", "paper", "--frames", 18)
    assert refused.status == 2 and "unfinished work" in refused.err
    done = cli("reproduce", "--out", "paper", "--frames", 16)
    assert done.status == 0 and max(map(len, done.out.splitlines())) <= 100
    assert len(calls) == 2 * 19 + 1  # two blocks of each scenario, and the one that was stopped
    assert [path.name for path in tmp_path.iterdir()] == ["paper"]
    assert {path.name for path in (tmp_path / "paper").iterdir()} == set(reproduction._FILES)

    tables = {path.stem: pd.read_parquet(path) for path in tmp_path.glob("paper/*.parquet")}
    assert_frame_equal(tables["profiles"], lp.sweep("paper-profiles", frames=16))
    assert_frame_equal(tables["analytic"], lp.sweep(tmp_path / "paper" / "analytic.toml"))
    verdicts = tables["verdicts"].set_index("claim")
    assert list(verdicts.index) == [claim.claim for claim in CLAIMS]
    ber = tables["snr-error"].query("tx_power_dbm == 50")["ber"].tolist()
    assert verdicts["value"]["SNR-estimation error degrades BER moderately"] == pytest.approx(
        ber[2] / ber[0]
    )
    assert verdicts["verdict"].filter(like="literal").tolist() == ["does not hold"]
