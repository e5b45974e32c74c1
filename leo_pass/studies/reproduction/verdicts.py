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
    """The range in which a measure must lie, or, if `outside`, must not."""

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
        """Judge an interval. It is undecided unless it is wholly in the range or wholly out."""
        within = self.least < low and high < self.greatest
        if not (within or high <= self.least or low >= self.greatest):
            return "undecided"
        return "holds" if within != self.outside else "does not hold"


@dataclass(frozen=True)
class Claim:
    figure: str
    claim: str
    measure_text: str
    measure: Measure
    criterion: Criterion
    ratio: bool = True  # its interval is then taken on a scale of logarithms


def judge(claims: Sequence[Claim], tables: Tables, leave_one_out: Sequence[Tables]) -> pd.DataFrame:
    """Measure each claim, and return the table of verdicts.

    `leave_one_out` holds the same tables with each block of frames left out in turn. Intervals are
    by the jackknife over those, so they respect the shared draws.
    """
    rows = []
    for claim in claims:
        with np.errstate(all="ignore"):
            found = claim.measure(tables)
            if not isinstance(found, tuple):
                found = found, *_jackknife(claim, found, leave_one_out)
        verdict = claim.criterion.verdict(*found[1:])
        rows.append(
            (claim.figure, claim.claim, claim.measure_text, *found, str(claim.criterion), verdict)
        )
    return pd.DataFrame(rows, columns=list(VERDICTS.columns))


def _jackknife(claim: Claim, value: float, leave_one_out: Sequence[Tables]) -> tuple[float, float]:
    """The 95% interval of a claim's value, by the delete-one jackknife and Student's t."""
    replicates = np.array([claim.measure(tables) for tables in leave_one_out], np.float64)
    standard_error = (np.log(replicates) if claim.ratio else replicates).std() * math.sqrt(
        len(replicates) - 1
    )
    half_width = student_95(len(replicates)) * standard_error
    if claim.ratio:
        return value / np.exp(half_width), value * np.exp(half_width)
    return value - half_width, value + half_width
