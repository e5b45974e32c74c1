"""What a run will simulate, settled and held to its limits before any of it starts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from leo_pass import sky
from leo_pass.engines import frame_counts
from leo_pass.errors import NoPassError
from leo_pass.messages import Messages
from leo_pass.policies import Chosen, Entrant, entrants, fixed_modes
from leo_pass.radio import Radio
from leo_pass.state import Contact
from orbits import Pass, PassSearch
from scenarios import InputError, Scenario
from scenarios.loading import variants

MAX_PASS_EPOCHS = 1_000_000
MAX_ROWS = 20_000_000
MAX_PASS_FRAMES = 4_000_000_000  # over all modes; each takes a bit of memory
MAX_FRAMES = 10**12


@dataclass(frozen=True)
class Plan:
    """One combination of the varied keys."""

    varied: dict[str, Any]
    radio: Radio
    entrants: list[Entrant]
    passes: dict[int, tuple[Pass, Contact]]

    @property
    def scenario(self) -> Scenario:
        return self.radio.scenario

    @property
    def engine(self) -> str:
        return self.scenario.run.engine or "frames"

    def epochs(self, contact: Contact) -> int:
        return len(contact.epochs(self.scenario.run.epoch_s))

    @property
    def total_epochs(self) -> int:
        return self.scenario.run.repeats * sum(self.epochs(c) for _, c in self.passes.values())


def make_plans(
    scenario: Scenario,
    elements: sky.Elements,
    policies: Callable[[Scenario], Sequence[Chosen]],
    messages: Messages,
) -> list[Plan]:
    searches: dict[object, PassSearch] = {}
    plans = []
    for varied, variant in variants(scenario):
        running = entrants(variant, policies(variant))
        view = variant.orbit, variant.site
        if view not in searches:
            searches[view] = sky.search(variant, elements, messages)
        try:
            passes = _contacts(variant, elements, searches[view], messages)
        except NoPassError as error:
            where = "".join(f" With {key} = {value}." for key, value in varied.items())
            raise NoPassError(f"{error}{where}") from None
        plans.append(Plan(varied, Radio(variant, fixed_modes(variant, running)), running, passes))
    _check_size(plans)
    return plans


def check_contact(radio: Radio, epochs: int, engine: str) -> int:
    """Refuse a contact that is past a limit. Return the most frames that it could send."""
    if epochs > MAX_PASS_EPOCHS:
        raise InputError(
            f"A pass has {epochs:,} epochs, but the limit is {MAX_PASS_EPOCHS:,}. Raise "
            "run.epoch_s, or shorten --hours."
        )
    if engine == "table":
        return 0
    frames = epochs * int(frame_counts(radio, np.array([radio.scenario.run.epoch_s])).sum())
    if frames > MAX_PASS_FRAMES:
        raise InputError(
            f"A pass has {frames:,} frames over its modes, but the limit is {MAX_PASS_FRAMES:,}. "
            "Lower --frames, or use --engine table."
        )
    return frames


def _contacts(
    scenario: Scenario, elements: sky.Elements, found: PassSearch, messages: Messages
) -> dict[int, tuple[Pass, Contact]]:
    chosen, site, epoch_s = (
        sky.choose_passes(scenario, found),
        sky.site_of(scenario),
        scenario.run.epoch_s,
    )
    sky.warn_of_age(list(chosen.values()), messages)
    contacts = {}
    for pass_id, each in chosen.items():
        terminal = sky.terminal_set(scenario, elements, each.elements, each.peak_s)
        contact = Contact(each.elements, terminal, site, each.rise_s, each.set_s)
        if contact.epochs(epoch_s):
            contacts[pass_id] = each, contact
    if len(contacts) < len(chosen):
        cause = (
            f"No epoch starts within {len(chosen) - len(contacts)} of the {len(chosen)} chosen "
            f"passes, which are shorter than run.epoch_s ({epoch_s:g} s). Lower it to include them."
        )
        if not contacts:
            raise NoPassError(cause)
        messages.warn("short passes", cause)
    return contacts


def _check_size(plans: Sequence[Plan]) -> None:
    frames = sum(
        plan.scenario.run.repeats * check_contact(plan.radio, plan.epochs(contact), plan.engine)
        for plan in plans
        for _, contact in plan.passes.values()
    )
    rows = sum(plan.total_epochs * len(plan.entrants) for plan in plans)
    if rows > MAX_ROWS:
        raise InputError(
            f"The run would log {rows:,} epochs, but the limit is {MAX_ROWS:,}. Choose fewer "
            "passes, policies or repeats, raise run.epoch_s, or use `leo-pass campaign`."
        )
    if frames > MAX_FRAMES:
        raise InputError(
            f"The run could send {frames:,} frames, but the limit is {MAX_FRAMES:,}. Lower "
            "--frames, or use --engine table."
        )
