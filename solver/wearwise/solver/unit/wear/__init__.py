"""The wear processes. A new one is a file here, a line below, and its fields in `spec`."""

from wearwise.solver.unit.wear.gamma import Gamma
from wearwise.solver.unit.wear.inverse_gaussian import InverseGaussian
from wearwise.solver.unit.wear.process import Process
from wearwise.solver.unit.wear.shocks import Shocks
from wearwise.solver.unit.wear.wiener import Wiener

PROCESSES: dict[str, type[Process]] = {
    "gamma": Gamma,
    "inverse_gaussian": InverseGaussian,
    "wiener": Wiener,
    "shocks": Shocks,
}
