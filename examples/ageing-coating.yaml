# Gamma wear that speeds up with age; a repair removes the wear but not the age.
kind: unit
name: ageing-coating
degradation: {process: gamma, shape: 0.25, rate: 1, time_exponent: 2}
failure: {level: 25, cost: 10, duration: 0.5, cost_rate: 10}
inspection: {cost: 1, intervals: [1]}
repair: {cost: 2, duration: 0.2, leaves: 0}
replacement: {cost: 8, duration: 0.5, max_age: 50}
