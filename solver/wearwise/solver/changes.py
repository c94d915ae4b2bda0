"""How one policy's decisions differ from another's, on the states that matter to either."""

import json
import statistics
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from wearwise.solver import words
from wearwise.solver.contract import Policy, Row
from wearwise.solver.dates import calendar_unit
from wearwise.solver.errors import InputError
from wearwise.solver.result import Answer

SAME_TIME = 0.001
"""Times to an action count as the same within this share of themselves, or of the policies' usual time."""

_GROUPS_IN_WORDS = 4


class ChangeExample(Answer):
    state: dict[str, Any]
    before: dict[str, Any] | None
    """The decision; null where the policy has none, as for a state past its horizon."""
    after: dict[str, Any] | None


class ChangeGroup(Answer):
    """The states in which decisions changed in one way."""

    change: str
    """Such as "inspect sooner" or "repair instead of inspect"."""
    states: int
    example: ChangeExample


class Changes(Answer):
    """How two policies decide on a sample of states. The sample is not weighted by how often each state occurs."""

    summary: str
    states_compared: int
    states_changed: int
    groups: list[ChangeGroup]
    """The largest first."""


UNKNOWN = Changes(
    summary="The policies could not be compared, so decisions may have changed.",
    states_compared=0,
    states_changed=0,
    groups=[],
)


def between(old: Policy, new: Policy) -> Changes | None:
    """None if they decide alike."""
    states = list({json.dumps(state, sort_keys=True): state for state in old.probes() + new.probes()}.values())
    before, after = _decisions(old, states), _decisions(new, states)
    times = [decision["after"] for decision in before + after if decision and decision["after"]]
    usual = statistics.median(times) if times else 0.0
    units = [calendar_unit(policy.model.units.time) for policy in (old, new)]
    other_unit = None not in units and units[0] != units[1]  # the same numbers then mean other dates
    grouped: defaultdict[str, list[int]] = defaultdict(list)
    for index, (one, other) in enumerate(zip(before, after, strict=True)):
        change = _change(one, other, usual)
        if change is None and other_unit and other and other["after"]:
            change = f"{other['action']} by another unit of time"
        if change is not None:
            grouped[change].append(index)
    if not grouped:
        return None
    groups = []
    for change, places in sorted(grouped.items(), key=lambda group: (-len(group[1]), group[0])):
        middle = places[len(places) // 2]
        example = ChangeExample(state=states[middle], before=before[middle], after=after[middle])
        groups.append(ChangeGroup(change=change, states=len(places), example=example))
    changed = sum(group.states for group in groups)
    ways = [f"{group.change} in {group.states:,}" for group in groups[:_GROUPS_IN_WORDS]]
    if rest := sum(group.states for group in groups[_GROUPS_IN_WORDS:]):
        ways.append(f"other changes in {rest:,}")
    summary = f"The decision differs in {changed:,} of {len(states):,} states compared: {words.listed(ways)}."
    return Changes(summary=summary, states_compared=len(states), states_changed=changed, groups=groups)


def _decisions(policy: Policy, states: Sequence[Row]) -> list[Row | None]:
    """None for each state that the policy refuses, since the two may be of models with other parts or horizons."""
    answers: list[Row | None] = [None] * len(states)
    places = list(range(len(states)))
    while places:
        try:
            decisions = policy.decide([states[place] for place in places], False)
        except InputError as error:
            steps = (fault.pointer.removeprefix("/").partition("/")[0] for fault in error.faults)
            refused = {int(step) for step in steps if step.isdecimal()}
            places = [place for index, place in enumerate(places) if refused and index not in refused]
        else:
            for place, decision in zip(places, decisions, strict=True):
                answers[place] = {field: value for field, value in decision.items() if field != "asset"}
            break
    return answers


def _change(before: Row | None, after: Row | None, usual: float) -> str | None:
    if before is None or after is None:
        return None if before is after else "no decision any more" if after is None else "a decision for the first time"
    action = after["action"]
    if before["action"] != action:
        return f"{action} instead of {before['action']}"
    if before | {"after": None} != after | {"after": None}:
        return f"{action} with other work" if before.get("failed") == after.get("failed") else "another failure limit"
    then, now = before["after"] or 0.0, after["after"] or 0.0
    if abs(now - then) > SAME_TIME * max(then, now, usual):
        return f"{action} {'sooner' if now < then else 'later'}"
    return None
