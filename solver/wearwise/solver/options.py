"""How hard to work on a solve."""

from typing import Annotated

from pydantic import Field

from wearwise.solver.fields import NO_FLAG, Document, Positive


class Options(Document):
    """How hard to work. The same request gives the same numbers, unless `time_limit` cuts it short."""

    tolerance: Annotated[float, Field(ge=1e-8, le=0.5), NO_FLAG] = 0.001
    """The relative error allowed in `cost`."""
    seed: Annotated[int, Field(ge=0, le=2**63 - 1)] = 0
    """Of every simulation and search."""
    time_limit: Positive | None = None
    """Seconds after which refining stops, and the best answer so far is given."""
    wear_nodes: Annotated[int, Field(ge=5, le=2**31 - 1), NO_FLAG] | None = None
    """Pins a unit's grid to this many levels of wear."""
    baselines: bool = True
    """False skips the built-in baselines."""
