"""Scenarios: the schema, the presets and a sample element file."""

from scenarios.errors import InputError
from scenarios.loading import load_scenario
from scenarios.schema import Scenario

__all__ = ["InputError", "Scenario", "load_scenario"]
