"""Cuts equipment into pieces, and measures what the rest of the equipment looks like from each."""

from dataclasses import dataclass

import numpy as np

from wearwise.solver.arrays import Floats
from wearwise.solver.equipment import lattice
from wearwise.solver.equipment.events import LOGGED
from wearwise.solver.equipment.lattice import Line, Member
from wearwise.solver.equipment.plant import Part, Plant
from wearwise.solver.equipment.simulator import Simulator

_DEGRADATION, _FAILURE, _REPAIR = (LOGGED.index(event) for event in ("degradation", "failure", "repair"))


def pieces_of(plant: Plant) -> list[list[Line]]:
    """A piece for each block that has a state, or several for a block whose table would be too large."""
    most = min(max(60_000 // len(plant.parts), 400), 6000)
    pieces: list[list[Line]] = []
    for block in plant.blocks:
        parts = [plant.parts[index] for index in block]
        members = _members(parts)
        fineness = 8 if len(members) == 1 and len(plant.parts) <= 12 else 4
        own: list[list[Line]] = []
        for line in (Line.of(plant, member, fineness) for member in members):
            if own and lattice.size([*own[-1], line]) <= most:
                own[-1].append(line)
            else:
                own.append([line])
        paces = [sum(1 / part.mean_life for line in piece for part in _parts(line)) for piece in own]
        pieces += [[line.sharing(pace / sum(paces)) for line in piece] for piece, pace in zip(own, paces, strict=True)]
    return pieces


def _parts(line: Line) -> list[Part]:
    return [line.member.part, *line.member.others]


def _members(parts: list[Part]) -> list[Member]:
    followed = [part for part in parts if part.has_state]
    others = [part for part in parts if not part.has_state]
    # Those that neither warn nor can be repaired are always of one age, so one axis serves them all.
    twins = sorted(
        (part for part in followed if not part.warns and part.repair_cost == np.inf), key=lambda p: p.mean_life
    )
    if len(followed) > 2 and twins:
        followed = [twins[0], *(part for part in followed if part not in twins)]
        others += twins[1:]
    return [Member(part, tuple(others) if part is followed[0] else ()) for part in followed]


@dataclass(frozen=True)
class Surroundings:
    """Rates per unit of running time, of all that a piece does not itself cause. The last entry is for no piece."""

    failures: Floats
    failed_work: Floats
    """The mean cost of the replacement that such a failure needs."""
    other_visits: Floats
    spending: Floats
    running_share: float
    """Of calendar time."""


def observe(simulator: Simulator, pieces: list[list[Line]], random: np.random.Generator) -> Surroundings:
    plant, count = simulator.plant, len(pieces) + 1
    home = np.full(len(plant.parts), count - 1)
    for number, piece in enumerate(pieces):
        home[[part.index for line in piece for part in _parts(line)]] = number
    own_costs = np.array([component.replace_cost for component in plant.model.components])
    block_costs, repair_costs = np.array([(part.replace_cost, part.repair_cost) for part in plant.parts]).T
    log, running, elapsed = simulator.diary(20_000 + 200 * len(plant.parts), random)
    parts, kinds = log[:, 2].astype(int), log[:, 3].astype(int)

    def rate(chosen: np.ndarray, amounts: Floats | float = 1.0) -> Floats:
        own = np.bincount(home[parts[chosen]], np.broadcast_to(amounts, len(parts))[chosen], count)
        return np.asarray((own.sum() - np.append(own[:-1], 0)) / running)

    # A visit is a run of entries for work at one time. It is put down to the change of mode just before it, or
    # else in equal shares to what was renewed.
    work = kinds >= _REPAIR
    opens = work & ~np.append(False, work[:-1] & (np.diff(log[:, 0]) == 0))
    causes = ~work & np.append(opens[1:], False)
    visit = np.cumsum(opens)
    planned = work & ~np.isin(visit, visit[causes] + 1)
    shares = 1 / np.maximum(np.bincount(visit[work], minlength=len(parts) + 1), 1)[visit]
    failed = kinds == _FAILURE
    failures = rate(failed)
    other_visits = rate(causes & (kinds == _DEGRADATION)) + rate(planned, shares)
    spending = rate(work, np.where(kinds == _REPAIR, repair_costs[parts], own_costs[parts]))
    spending += (
        plant.model.workshop.cost * (rate(causes & failed) + other_visits) + plant.model.failure.penalty * failures
    )
    failed_work = rate(failed, block_costs[parts]) / np.maximum(failures, 1e-300)
    spending += (failures - rate(causes & failed)) * (plant.model.workshop.cost + failed_work)  # those left unmended
    return Surroundings(failures, failed_work, other_visits, spending, running / elapsed)
