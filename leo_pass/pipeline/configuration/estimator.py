"""A user's channel estimator: checked, fingerprinted, and put on the scenario's record."""

from typing import Any

from leo_pass.errors import EstimatorError
from leo_pass.execution.messages import Messages
from leo_pass.pipeline.configuration.detector import Part, admitted, import_part
from leo_pass.pipeline.configuration.links import require_pilots
from phy.receivers.estimation.own import OwnEstimator
from scenarios import Scenario

ESTIMATOR = Part(
    "Estimator",
    "receiver.own_estimator",
    "estimate(heard, known, noise_variance, rate_hz)",
    EstimatorError,
)


def import_estimator(spelling: str) -> Any:
    return import_part(ESTIMATOR, spelling)


def admitted_estimator(
    scenario: Scenario, estimator: Any, messages: Messages
) -> tuple[Scenario, OwnEstimator | None, str | None]:
    if estimator is not None:
        require_pilots(scenario)
    return admitted(ESTIMATOR, OwnEstimator, scenario, estimator, messages)
