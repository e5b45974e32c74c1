"""The quick CSV writer against pandas' own."""

import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from leo_pass.tables.export.csv_text import as_csv

NUMBERS = (
    st.floats() | st.floats(-1e11, 1e11) | st.floats(0, 1e-3) | st.integers(0, 10**10).map(float)
)
NAMES = st.sampled_from(["ISS (ZARYA)", "", "ÑuSat", "a b"] * 8 + ["a,b", 'a"b', "a\nb", None])
ROWS = st.tuples(NUMBERS, st.integers(-(2**63), 2**63 - 1), st.booleans(), NAMES, NUMBERS)


@given(
    rows=st.lists(ROWS, min_size=1, max_size=8),
    separator=st.sampled_from(",\t"),
    header=st.booleans(),
)
def test_it_writes_what_pandas_does(rows, separator, header):
    table = pd.DataFrame(rows, columns=["x", "n", "flag", "a,name", "y"])
    theirs = table.to_csv(sep=separator, index=False, header=header, lineterminator="\n")
    assert as_csv(table, separator, header=header) + "\n" == theirs


def test_times_are_iso_to_the_millisecond():
    times = pd.to_datetime(["1969-12-31T23:59:59.250Z", "2026-04-27T00:00:00.000Z"])
    assert as_csv(pd.DataFrame({"n": [1, 2], "t": times})).split() == [
        "n,t",
        "1,1969-12-31T23:59:59.250Z",
        "2,2026-04-27T00:00:00.000Z",
    ]
