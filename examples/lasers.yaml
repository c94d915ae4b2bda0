# Wear fitted to the GaAs laser readings of Meeker and Escobar (the costs are made up). Units differ, so the policy learns each one's rate.
kind: unit
name: lasers
units: {time: hour, level: "% more current"}
degradation:
  process: inverse_gaussian
  mean: 0.00203399
  shape: 0.0000718448
  variation: {cv: 0.185688, per: unit}
failure: {level: 10, cost: 2000, cost_rate: 5}
inspection: {cost: 25, intervals: {from: 250, to: 3000, step: 250}}
replacement: {cost: 600, max_age: 10000}
