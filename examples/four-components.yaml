# Four components in series. Two warn before they fail, two are replaced as a block, and service ends at a set time.
kind: equipment
name: four-components
units: {time: hour}
components:
  - {name: board, life: {distribution: exponential, mean: 12000}, replace_cost: 400}
  - {name: cooler, life: {distribution: weibull, scale: 5000, shape: 3}, replace_cost: 300}
  - name: bearing
    life: {distribution: weibull, scale: 2500, shape: 2.5}
    degraded: {distribution: exponential, mean: 500}
    replace_cost: 975
    repair_cost: 55
  - name: drive
    life: {distribution: weibull, scale: 2200, shape: 2.5}
    degraded: {distribution: exponential, mean: 400}
    replace_cost: 975
    repair_cost: 55
blocks: [[cooler, bearing]]
workshop: {cost: 520, duration: 20, visits: when_needed}
failure: {cost_rate: 2.42}
objective: {horizon: 10000}
