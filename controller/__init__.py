"""Modes, error-rate tables and the policies that choose among modes."""

from controller.protocol import Observation, Outcome, Policy, PolicyContext

__all__ = ["Observation", "Outcome", "Policy", "PolicyContext"]
