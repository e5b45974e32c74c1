"""The policies that a user asked for, each with the name that the logs give it."""

import importlib.util
import sys
import traceback
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from controller import Policy
from controller.modes import Mode
from controller.policies.fixed import Fixed
from leo_pass.errors import PolicyError
from scenarios import InputError, Scenario
from scenarios.checks import checked_policy
from scenarios.errors import suggestion
from scenarios.loading import replaced
from scenarios.schema import mode_of


@dataclass(frozen=True)
class Entrant:
    name: str
    policy: Policy
    built_in: bool

    @property
    def fixed(self) -> bool:
        return isinstance(self.policy, Fixed)


Chosen = str | Policy | Entrant


def entrants(scenario: Scenario, policies: Iterable[Chosen]) -> list[Entrant]:
    """Build the policies that are spelled out, and name the rest."""
    found = [_entrant(scenario, policy) for policy in policies]
    if not found:
        raise InputError("There is no policy to run. Give at least one, such as lut.")
    names = [entrant.name for entrant in found]
    for name in names:
        if names.count(name) > 1:
            raise InputError(
                f"Two policies are called {name!r}. Remove one, or give each object its own `name`."
            )
    return found


def listed(policies: Chosen | Iterable[Chosen]) -> list[Chosen]:
    """A lone policy stands for a list of one."""
    if isinstance(policies, Iterable) and not isinstance(policies, str):
        return list(policies)
    return [policies]


def recorded(scenario: Scenario, key: str, found: Sequence[Entrant]) -> tuple[Scenario, list[str]]:
    """The scenario with these policies under that key, and notes on those it cannot hold."""
    names = [each.name for each in found if each.built_in]
    if names:
        scenario = replaced(scenario, {key: names[0] if key == "controller.policy" else names})
    return scenario, [
        f"The run's policy {each.name!r} is your own code, which a scenario never loads. To repeat "
        "it, give the run's policies again with --policy."
        for each in found
        if not each.built_in
    ]


def fixed_modes(scenario: Scenario, found: Sequence[Entrant]) -> list[Mode]:
    return [mode_of(scenario, each.policy.mode) for each in found if isinstance(each.policy, Fixed)]


def import_policy(spelling: str) -> Entrant:
    """Run FILE.py and take Name from it. Only an argument on the command line may lead here."""
    file, _, name = spelling.rpartition(":")
    path = Path(file)
    if not file.lower().endswith(".py") or not name:
        raise InputError(f"Policy {spelling!r} needs the name of its class, like mine.py:MyPolicy.")
    module_name = f"_leo_pass_policy_{path.stem}"
    spec = importlib.util.spec_from_file_location(module_name, path)
    if not path.is_file() or spec is None or spec.loader is None:
        raise InputError(f"Policy {spelling!r}: there is no file {file}.")
    sys.modules[module_name] = module = importlib.util.module_from_spec(spec)
    sys.path.append(str(path.resolve().parent))  # so that it can import its neighbours
    try:
        spec.loader.exec_module(module)
        found = getattr(module, name, None)
        policy = found() if isinstance(found, type) else found
    except (Exception, SystemExit) as error:
        raise PolicyError(f"Policy {spelling!r} failed to load: {describe(error)}") from error
    if found is None:
        raise InputError(
            f"Policy {spelling!r}: {file} has no {name}.{suggestion(name, vars(module))}"
        )
    return Entrant(spelling, _checked(policy, spelling), built_in=False)


def describe(error: BaseException) -> str:
    """An exception from users' code on one line, with the last place in their own files."""
    ours = str(Path(__file__).parent)
    places = [
        f" ({Path(frame.filename).name}, line {frame.lineno})"
        for frame in traceback.extract_tb(error.__traceback__)
        if not frame.filename.startswith((ours, "<frozen"))
        and "site-packages" not in frame.filename
    ]
    return f"{type(error).__name__}: {error}{places[-1] if places else ''}"


def _entrant(scenario: Scenario, policy: Chosen) -> Entrant:
    if isinstance(policy, Entrant):
        return policy
    if isinstance(policy, str):
        return Entrant(policy, checked_policy(scenario, policy, "policy"), built_in=True)
    if isinstance(policy, type):
        raise InputError(f"Pass an instance of the policy, {policy.__name__}(), not its class.")
    name = str(getattr(policy, "name", type(policy).__name__))
    return Entrant(name, _checked(policy, name), built_in=False)


def _checked(policy: object, name: str) -> Policy:
    if not isinstance(policy, Policy):
        raise InputError(f"Policy {name!r} needs two methods: reset(context) and choose(seen).")
    return policy
