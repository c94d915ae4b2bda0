"""Actions and moments as the numbers that kernels and stored policies use. Their order is part of the format."""

ACTIONS = ("inspect", "repair", "replace", "visit")
INSPECT, REPAIR, REPLACE, VISIT = range(4)
MOMENTS = ("inspection", "maintenance", "arrival")
INSPECTION, MAINTENANCE, ARRIVAL = range(3)

DUST = 1e-9
"""Times that differ by less than this share are the same time: three steps of 0.1 end at 0.3."""
