"""Lives under a policy, drawn exactly and all in step. It shares the spec with the solver, and no grid or kernel."""

from collections.abc import Callable

import numpy as np

from wearwise.solver.arrays import Flags, Floats, Ints
from wearwise.solver.unit.codes import ARRIVAL, DUST, INSPECT, INSPECTION, MAINTENANCE, REPAIR, REPLACE, VISIT
from wearwise.solver.unit.terms import State, Term, picked
from wearwise.solver.unit.unit import Unit, Work, discounted_length

CAUSES = ("inspection", "repair", "replacement", "failure", "downtime", "running")

LookUp = Callable[[State, Ints], tuple[Ints, Floats]]


class Ledger:
    """Hears what happens on each path. Times are those of the state; nothing past a path's end is reported."""

    discount_rate = 0.0

    def decided(self, paths: Ints, state: State, moment: Ints, action: Ints, after: Floats) -> None:
        """The policy has chosen."""

    def happened(self, paths: Ints, event: str, time: Floats, wear: Floats) -> None:
        """One of `EVENTS` has begun."""

    def paid(self, paths: Ints, cause: str, time: Floats, amount: Floats | float) -> None:
        """At once."""

    def accrued(self, paths: Ints, cause: str, time: Floats, length: Floats, rate: Floats | float) -> None:
        """At a steady rate."""

    def stood_still(self, paths: Ints, length: Floats) -> None:
        """Failed, or in maintenance."""

    def goes_on(self, paths: Ints, state: State, moment: Ints, steps: int) -> Flags | bool:
        """Which paths to follow further, after so many decisions."""
        return True


class Fleet:
    """Units that are followed together, each from its own state to its own end."""

    def __init__(
        self,
        unit: Unit,
        look_up: LookUp,
        ledger: Ledger,
        state: State,
        moment: Ints,
        end: Floats,
        random: np.random.Generator,
    ) -> None:
        self._unit, self._look_up, self._ledger, self._random = unit, look_up, ledger, random
        self._state, self._moment, self._end = state, moment, end
        self._paths = np.arange(len(moment))
        self._speed = unit.wear.own_speed(state, random)

    def run(self) -> None:
        self._replace_failed(
            np.flatnonzero(self._state["wear"] >= self._unit.limit), self._unit.failure.cost, lead=True
        )
        self._keep(self._before_end(self._state["time"], self._end))
        steps = 0
        while len(self._paths):
            action, after = self._look_up(self._state, self._moment)
            self._ledger.decided(self._paths, self._state, self._moment, action, after)
            self._act(action, *self._stretch(after))
            steps += 1
            wanted = self._ledger.goes_on(self._paths, self._state, self._moment, steps)
            self._keep(wanted & self._before_end(self._state["time"], self._end))

    @staticmethod
    def _before_end(time: Floats, end: Floats) -> Flags:
        return time < end * (1 - DUST)

    def _keep(self, going: Flags) -> None:
        if not going.all():
            some = np.flatnonzero(going)
            self._state, self._moment, self._end = picked(self._state, some), self._moment[some], self._end[some]
            self._paths, self._speed = self._paths[some], self._speed[some]

    def _stretch(self, after: Floats) -> tuple[Flags, Flags]:
        """Runs each unit to its next event. Returns which have then failed, and which are still before their end."""
        unit, state, ledger, paths = self._unit, self._state, self._ledger, self._paths
        time, length = state["time"], np.minimum(after, self._end - state["time"])
        wear, failure = self._wear(length)
        failed = failure < np.inf
        if len(lost := np.flatnonzero(failed)):
            ledger.happened(paths[lost], "failures", time[lost] + failure[lost], np.full(len(lost), unit.limit))
            if unit.model.failure.hidden:
                self._down(lost, time[lost] + failure[lost], length[lost] - failure[lost])
        elapsed = after if unit.model.failure.hidden else np.minimum(after, failure)
        state |= {name: state[name] + elapsed for name in ("time", "age", "since_repair")}
        state["wear"] = np.where(failed, unit.limit, wear)
        return failed, self._before_end(state["time"], self._end)

    def _wear(self, length: Floats) -> tuple[Floats, Floats]:
        """The wear after each length, and the time to failure. Charges the running cost on the way."""
        unit, state, random, running = self._unit, self._state, self._random, self._unit.running_cost
        speed = self._speed * unit.wear.passing_speed(len(length), random)
        if "wear" not in running.uses:
            wear, failure = unit.wear.run(state, speed, length, random)
            if running.constant != 0:
                self._ledger.accrued(self._paths, "running", state["time"], np.minimum(length, failure), running(state))
            return wear, failure

        # The rate at one time, drawn in proportion to the discount, stands without bias for the whole stretch.
        rate = self._ledger.discount_rate
        span = discounted_length(length, rate)
        first = random.random(len(length)) * span
        first = np.minimum(-np.log1p(-rate * first) / rate if rate > 0 else first, length)
        wear, failure = unit.wear.run(state, speed, first, random)
        some = np.flatnonzero((failure == np.inf) & (length > 0))
        then = picked(state, some)
        then |= {name: then[name] + first[some] for name in ("time", "age", "since_repair")} | {"wear": wear[some]}
        self._ledger.paid(
            self._paths[some], "running", then["time"], running(then) * span[some] * np.exp(rate * first[some])
        )
        wear[some], later = unit.wear.run(then, speed[some], (length - first)[some], random)
        failure[some] = first[some] + later
        return wear, failure

    def _act(self, action: Ints, failed: Flags, due: Flags) -> None:
        unit, state, ledger = self._unit, self._state, self._ledger
        known = failed & (not unit.model.failure.hidden)
        inspected = np.flatnonzero(due & (action == INSPECT) & ~known)
        time = state["time"][inspected]
        ledger.happened(self._paths[inspected], "inspections", time, state["wear"][inspected])
        ledger.paid(self._paths[inspected], "inspection", time, unit.model.inspection.cost)
        self._moment = np.full(len(action), INSPECTION)

        if len(arrived := np.flatnonzero(due & ~failed & (action == VISIT))):
            there, moment = picked(state, arrived), np.full(len(arrived), ARRIVAL)
            action = action.copy()
            action[arrived], at_once = self._look_up(there, moment)
            ledger.decided(self._paths[arrived], there, moment, action[arrived], at_once)
        self._repair(np.flatnonzero(due & ~failed & (action == REPAIR)))
        self._replace(np.flatnonzero(due & ~failed & (action == REPLACE)), unit.replacement, "replacement")
        if (lost := due & failed).any():
            found = known | (action == INSPECT)
            self._replace_failed(np.flatnonzero(lost & found), unit.failure.cost, lead=True)
            self._replace_failed(np.flatnonzero(lost & ~found & (action != REPAIR)), unit.failure.cost, lead=False)
            if unit.repair is not None:
                self._replace_failed(
                    np.flatnonzero(lost & ~found & (action == REPAIR)), unit.repair.cost_if_failed, lead=False
                )

    def _down(self, some: Ints, time: Floats, length: Floats) -> None:
        self._ledger.stood_still(self._paths[some], length)
        self._ledger.accrued(self._paths[some], "downtime", time, length, self._unit.model.failure.cost_rate)

    def _replace_failed(self, some: Ints, cost: Term, *, lead: bool) -> None:
        """Its formulas see the state in which the failure became known."""
        if not len(some):
            return
        known, lead_time = picked(self._state, some), self._unit.model.failure.lead_time * lead
        self._down(some, known["time"], np.minimum(lead_time, self._end[some] - known["time"]))
        self._state["time"][some] += lead_time
        due = self._before_end(self._state["time"][some], self._end[some])
        self._replace(some[due], Work(cost, self._unit.failure.duration), "failure", picked(known, due))

    def _replace(self, some: Ints, work: Work, cause: str, before: State | None = None) -> None:
        if len(some):
            self._work(some, work, cause, "replacements", before or picked(self._state, some))
            self._restart(some, np.zeros(len(some)), repairs=0.0, age=0.0)

    def _repair(self, some: Ints) -> None:
        if len(some):
            repair, before = self._unit.repair, picked(self._state, some)
            assert repair is not None
            self._work(some, repair, "repair", "repairs", before)
            left = np.minimum(repair.leaves.draw(before, self._random), self._unit.limit * (1 - 1e-12))
            self._restart(some, left, repairs=before["repairs"] + 1, age=before["age"])

    def _work(self, some: Ints, work: Work, cause: str, event: str, before: State) -> None:
        paths, time, duration = self._paths[some], self._state["time"][some], work.duration(before)
        self._ledger.happened(paths, event, time, before["wear"])
        self._ledger.paid(paths, cause, time, work.cost(before))
        self._ledger.stood_still(paths, np.minimum(duration, self._end[some] - time))
        self._state["time"][some] = time + duration

    def _restart(self, some: Ints, wear: Floats, repairs: Floats | float, age: Floats | float) -> None:
        for name, value in {
            "wear": wear,
            "residual": wear,
            "repairs": repairs,
            "age": age,
            "since_repair": 0.0,
        }.items():
            self._state[name][some] = value
        self._moment[some] = MAINTENANCE
        self._speed[some] = self._unit.wear.own_speed(picked(self._state, some), self._random)
