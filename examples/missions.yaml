# Eight-hour missions, each with its own wear rate; maintenance only between missions.
kind: unit
name: missions
units: {time: hour}
degradation:
  process: inverse_gaussian
  mean: 0.5 * 1.1**repairs
  shape: 0.4
  variation: {cv: 0.014, per: interval}
failure: {level: 10, hidden: false, cost: 500, duration: 2}
inspection: {cost: 5, intervals: [8]}
repair:
  duration: 0.1 * wear * exp(0.05 * (repairs + 1) * wear)
  cost: 50 * duration
  leaves: {distribution: exponential, tilt: 0.1 * 1.2**repairs}
  max_count: 6
replacement: {cost: 200, duration: 2, max_age: 56}
