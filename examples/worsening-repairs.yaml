# Inverse Gaussian wear; each repair leaves more behind, takes longer and speeds up the wear.
kind: unit
name: worsening-repairs
degradation: {process: inverse_gaussian, mean: 1 + 0.1 * residual, shape: 4}
failure: {level: 15, duration: 1, cost: 100 + 15 * duration, cost_rate: 15}
inspection: {cost: 2, intervals: {from: 0.05, to: 14, step: 0.05}}
visit: {waits: {from: 0, to: 14, step: 0.05}, choose_on_arrival: true, needs_inspection: false}
repair:
  duration: 1 + 0.1 * residual + 0.2 * wear
  cost: 20 + 5 * duration
  leaves: {distribution: uniform, between: [residual, wear]}
replacement: {duration: 1, cost: 100 + 5 * duration}
