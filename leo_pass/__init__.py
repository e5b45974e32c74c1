"""A LEO satellite link, simulated over a whole pass.

Names load on first use, so that importing the package, or asking for help, stays quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from controller import Observation, Outcome, Policy, PolicyContext
    from leo_pass.calibration.result import Calibration, calibrate
    from leo_pass.errors import NoPassError, PolicyError, ResultWarning
    from leo_pass.passes import find_passes
    from leo_pass.run import Run, load_run
    from leo_pass.simulation import compare, simulate
    from scenarios import InputError, Scenario, load_scenario

__version__ = "0.1.0"

__all__ = [
    "Calibration",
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
    "compare",
    "find_passes",
    "load_run",
    "load_scenario",
    "simulate",
]

_HOMES = {
    "controller": ("Observation", "Outcome", "Policy", "PolicyContext"),
    "leo_pass.calibration.result": ("Calibration", "calibrate"),
    "leo_pass.campaigns.running": ("campaign",),
    "leo_pass.errors": ("NoPassError", "PolicyError", "ResultWarning"),
    "leo_pass.passes": ("find_passes",),
    "leo_pass.run": ("Run", "load_run"),
    "leo_pass.simulation": ("compare", "simulate"),
    "leo_pass.sweeps.running": ("sweep",),
    "leo_pass.sweeps.peaks": ("papr",),
    "leo_pass.sweeps.indices": ("channel_indices",),
    "leo_pass.report.curves": ("plot_sweep",),
    "leo_pass.reproduction.running": ("reproduce",),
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
