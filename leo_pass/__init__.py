"""A LEO satellite link, simulated over a whole pass.

Names load on first use, so that importing the package, or asking for help, stays quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from controller import Observation, Outcome, Policy, PolicyContext
    from leo_pass.calibration.result import Calibration, calibrate
    from leo_pass.campaigns.result import Campaign
    from leo_pass.campaigns.running import campaign
    from leo_pass.errors import NoPassError, PolicyError, ResultWarning
    from leo_pass.passes import find_passes
    from leo_pass.report.curves import plot_sweep
    from leo_pass.reproduction.running import reproduce
    from leo_pass.run import Run, load_run
    from leo_pass.simulation import compare, simulate
    from leo_pass.sweeps.indices import channel_indices
    from leo_pass.sweeps.peaks import papr
    from leo_pass.sweeps.running import sweep
    from scenarios import InputError, Scenario, load_scenario

__version__ = "0.2.0"

__all__ = [
    "Calibration",
    "Campaign",
    "InputError",
    "NoPassError",
    "Observation",
    "Outcome",
    "Policy",
    "PolicyContext",
    "PolicyError",
    "ResultWarning",
    "Run",
    "Scenario",
    "calibrate",
    "campaign",
    "channel_indices",
    "compare",
    "find_passes",
    "load_run",
    "load_scenario",
    "papr",
    "plot_sweep",
    "reproduce",
    "simulate",
    "sweep",
]

_HOMES = {
    "controller": ("Observation", "Outcome", "Policy", "PolicyContext"),
    "leo_pass.calibration.result": ("Calibration", "calibrate"),
    "leo_pass.campaigns.result": ("Campaign",),
    "leo_pass.campaigns.running": ("campaign",),
    "leo_pass.errors": ("NoPassError", "PolicyError", "ResultWarning"),
    "leo_pass.passes": ("find_passes",),
    "leo_pass.report.curves": ("plot_sweep",),
    "leo_pass.reproduction.running": ("reproduce",),
    "leo_pass.run": ("Run", "load_run"),
    "leo_pass.simulation": ("compare", "simulate"),
    "leo_pass.sweeps.indices": ("channel_indices",),
    "leo_pass.sweeps.peaks": ("papr",),
    "leo_pass.sweeps.running": ("sweep",),
    "scenarios": ("InputError", "Scenario", "load_scenario"),
}

if not TYPE_CHECKING:  # so that type checkers still catch a mistyped name

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(module), name)
        raise AttributeError(f"module 'leo_pass' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
