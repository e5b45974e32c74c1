"""Weather that moves, at each epoch. It belongs to the site and the instant."""

import numpy as np

from leo_pass.pipeline.state.contact import Epochs, first_second
from phy.arrays import Floats, Integers
from phy.channel import rain
from phy.channel.shadowing import gauss_markov


def exceedance_percent(epochs: Epochs, index: Integers, later_s: float) -> Floats:
    """The share of the year with worse weather, `later_s` into the epochs with these indices."""
    setup, weather = epochs.setup, epochs.setup.budget.weather

    def severity(second: Integers, fraction_s: Floats | float) -> Floats:
        return rain.severity(
            lambda name, correlation_s: gauss_markov(
                epochs.site_key("sky", name), second, 1.0, correlation_s, fraction_s
            )
        )

    second, microseconds = np.divmod(epochs.microseconds(index) + round(later_s * 1e6), 10**6)
    found = severity(second, microseconds / 1e6)
    if weather and weather.rain == "event" and weather.exceedance_percent:
        start = first_second(epochs.contacts[0].start_s if setup.event_s is None else setup.event_s)
        after_s, at_start = second - start + microseconds / 1e6, severity(np.array([start]), 0.0)
        found = rain.condition_on_event(found, after_s, at_start[0], weather.exceedance_percent)
    return rain.exceedance_percent(found)
