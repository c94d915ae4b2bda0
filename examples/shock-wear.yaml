# Exponential wear plus shocks, proportional repair, a five-day lead time, one discounted year.
kind: unit
name: shock-wear
units: {time: day}
degradation:
  process: shocks
  drift: log(51) / 200 * (wear + 0.1)
  shock_rate: (wear + 1) / 60
  damage: {distribution: inverse_gaussian, mean: 1 / (wear + 1), shape: 1 / (wear + 1)**2}
running_cost: where(wear >= 4, wear - 3, 0)
failure: {level: 5, cost: 10, lead_time: 5, cost_rate: 2}
inspection: {cost: 1, intervals: [20]}
visit: {waits: [5]}
repair:
  cost: floor(wear) + repairs
  cost_if_failed: 20
  leaves: {distribution: beta, a: 1, b: 1}
replacement: {cost: 10}
objective: {horizon: 365, discount_rate: 0.001}
