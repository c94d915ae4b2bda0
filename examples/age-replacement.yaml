# One part that wears out, and costs five times as much to replace once it has failed.
kind: equipment
name: age-replacement
units: {time: hour}
components:
  - {name: part, life: {distribution: weibull, scale: 1000, shape: 2.5}, replace_cost: 1}
failure: {penalty: 4}
