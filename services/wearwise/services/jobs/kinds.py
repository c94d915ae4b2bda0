"""Every kind of job, by name. The unions in the API's document follow from this."""

from wearwise.services.jobs.fit import FIT
from wearwise.services.jobs.forecast import FORECAST
from wearwise.services.jobs.kind import JobKind
from wearwise.services.jobs.solve import SOLVE
from wearwise.services.jobs.sweep import SWEEP

KINDS: dict[str, JobKind] = {"solve": SOLVE, "sweep": SWEEP, "fit": FIT, "forecast": FORECAST}
