"""How a claim is judged: a measure, its interval, and a criterion."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from leo_pass.tables.columns.reproduction import VERDICTS
from phy.metrics.intervals import student_95

Tables = Mapping[str, pd.DataFrame]
# A measure that has an interval of its own returns all three values.
Measure = Callable[[Tables], float | tuple[float, float, float]]


@dataclass(frozen=True)
class Criterion:
    least: float = -math.inf
    greatest: float = math.inf
    outside: bool = False

    def __str__(self) -> str:
        if math.isinf(self.least) or math.isinf(self.greatest):
            return (
                f"over {self.least:g}" if math.isinf(self.greatest) else f"under {self.greatest:g}"
            )
        return f"{'not ' * self.outside}{self.least:g} to {self.greatest:g}"

    def verdict(self, low: float, high: float) -> str:
        within = self.least < low and high < self.greatest
        if not (within or high <= self.least or low >= self.greatest):
            return "undecided"
        return "holds" if within != self.outside else "does not hold"


@dataclass(frozen=True)
class Claim:
    figure: str
    claim: str
    described: str
    measure: Measure
    criterion: Criterion
    ratio: bool = True  # its interval is then taken on a scale of logarithms


def judge(claims: Sequence[Claim], tables: Tables, each_less_one: Sequence[Tables]) -> pd.DataFrame:
    """Intervals are by the jackknife over blocks of frames, so they respect the shared draws."""
    rows = []
    for claim in claims:
        with np.errstate(all="ignore"):
            found = claim.measure(tables)
            if not isinstance(found, tuple):
                found = found, *_jackknife(claim, found, each_less_one)
        verdict = claim.criterion.verdict(*found[1:])
        rows.append(
            (claim.figure, claim.claim, claim.described, *found, str(claim.criterion), verdict)
        )
    return pd.DataFrame(rows, columns=list(VERDICTS.columns))


def _jackknife(claim: Claim, value: float, each_less_one: Sequence[Tables]) -> tuple[float, float]:
    others = np.array([claim.measure(tables) for tables in each_less_one], np.float64)
    spread = (np.log(others) if claim.ratio else others).std() * math.sqrt(len(others) - 1)
    half = student_95(len(others)) * spread
    return (
        (value / np.exp(half), value * np.exp(half))
        if claim.ratio
        else (value - half, value + half)
    )
