"""A user's channel estimator: checked, fingerprinted, and put on the scenario's record."""

from typing import Any

from leo_pass.errors import EstimatorError
from leo_pass.execution.messages import Messages
from leo_pass.pipeline.configuration.detector import OwnPartKind, import_part, with_own_part
from leo_pass.pipeline.configuration.links import require_pilots
from phy.receivers.estimation.own import OwnEstimator
from scenarios import Scenario

ESTIMATOR = OwnPartKind(
    "Estimator",
    "receiver.own_estimator",
    "estimate(received, reference, noise_variance, rate_hz)",
    EstimatorError,
)


def import_estimator(spelling: str) -> Any:
    return import_part(ESTIMATOR, spelling)


def with_own_estimator(
    scenario: Scenario, estimator: Any, messages: Messages
) -> tuple[Scenario, OwnEstimator | None, str | None]:
    if estimator is not None:
        require_pilots(scenario)
    return with_own_part(ESTIMATOR, OwnEstimator, scenario, estimator, messages)
