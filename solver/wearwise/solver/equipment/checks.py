"""What can be said against a model: before it is solved, and once its cost is known."""

import math

from wearwise.solver import words
from wearwise.solver.equipment.plant import Plant, worth
from wearwise.solver.errors import Fault, InputError
from wearwise.solver.options import Options

_MOST_FAILURES = 50_000
"""Within a horizon. Beyond it one simulated life takes too long."""
_BYTES_PER_STAGE = 400_000


def check(plant: Plant, options: Options, memory: int) -> list[str]:
    faults = []
    ends = plant.horizon * sum(1 / sum(life.median for life in part.stages) for part in plant.parts)
    if not plant.endless and ends * (1 + len(plant.parts) / 20) > _MOST_FAILURES:
        faults.append(
            Fault(
                "/model/objective/horizon",
                f"This horizon spans about {words.number(ends, 2)} lives of components, too many to follow. Check its "
                "unit, or leave it out to get the long-run cost.",
            )
        )
    needed = _BYTES_PER_STAGE * sum(life.ages for part in plant.parts for life in part.stages)
    if needed > memory:
        faults.append(
            Fault(
                "/model/components",
                f"The tables for the ages of these components need about {needed / 2**20:,.1f} MB, and the limit is "
                f"{memory / 2**20:,.1f} MB. Model fewer components as ageing, or raise the limit.",
            )
        )
    if faults:
        raise InputError(faults)

    warnings = []
    if options.wear_nodes is not None:
        warnings.append("The option wear_nodes is for units. It changes nothing for equipment.")
    if plant.endless and plant.model.failure.cost_rate > 0:
        warnings.append(
            "Without a horizon a failure goes to the workshop at once, so failure.cost_rate is never charged. Put the "
            "price of the time lost into failure.penalty and workshop.cost."
        )
    if free := [part.name for part in plant.parts if _free_to_renew(plant, part.renewal_cost) and part.stages[0].wears]:
        warnings.append(
            f"Renewing '{free[0]}' takes neither time nor money, so sooner may always be better. Give it a cost."
        )
    return warnings


def _free_to_renew(plant: Plant, cost: float) -> bool:
    return plant.any_time and cost + plant.model.workshop.cost + plant.model.workshop.duration == 0


def artefacts(plant: Plant, cost: float) -> list[str]:
    """Warnings that not running is priced below running, given the optimal cost."""
    model = plant.model
    rate = cost / worth(plant.horizon, plant.discount) if plant.discount or not plant.endless else cost
    warnings = []
    pause = worth(min(model.workshop.duration, plant.horizon), plant.discount)
    if rate > 0 and plant.cheapest_visit <= 1.005 * rate * pause:
        warnings.append(
            "Time in the workshop is cheaper than running, so downtime is priced too low and the policy may favour "
            "visits for their own sake. Add the price of a visit's duration to workshop.cost."
        )
    if plant.horizon < math.inf and model.failure.cost_rate < rate * _running_share(plant):
        warnings.append(
            "Being retired is cheaper than running, so downtime is priced too low and the policy may give the "
            "equipment up early. Raise failure.cost_rate to what a unit of time without it costs."
        )
    return warnings


def _running_share(plant: Plant) -> float:
    """Equipment retired at its first failure averages less than the rate of retirement; this makes up for that."""
    first_failure = 1 / sum(1 / part.mean_life for part in plant.parts)
    return 1 / max(1 - 1.5 * worth(first_failure, plant.discount) / worth(plant.horizon, plant.discount), 0.5)
