"""The tables that only `reproduce` writes."""

from leo_pass.tables.columns import TableLayout, picked, with_interval
from leo_pass.tables.columns.run import COMMON

VERDICTS = TableLayout(
    "verdicts",
    "claim of the paper",
    {
        "figure": ("", "The picture that bears on it."),
        "claim": ("", "What the paper says, in our words."),
        "measure": ("", "What is measured to test it."),
        **with_interval("value", "", "The measurement, in the unit that `measure` names."),
        "criterion": ("", "What the claim needs of the value. It is ours: the paper gives none."),
        "verdict": ("", "holds or does not hold, if the whole interval says so; else undecided."),
    },
)
PULSES = TableLayout(
    "pulses",
    "packing factor and sample",
    {
        **picked(COMMON, "alpha"),
        "time_t0": ("T0", "Time from the middle pulse's peak."),
        "earlier": ("1/√T0", "The pulse one slot before."),
        "pulse": ("1/√T0", "The middle pulse."),
        "later": ("1/√T0", "The pulse one slot after."),
        "frequency": ("1/slot", "A frequency, from −0.5 to 0.5 cycles a slot."),
        "response": ("1", "The spectrum of the sampled pulse correlation there, over its peak."),
    },
)
