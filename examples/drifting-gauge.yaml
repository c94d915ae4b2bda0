# Wiener wear, which can go down as well as up; the unit fails when it first touches the limit.
kind: unit
name: drifting-gauge
degradation: {process: wiener, drift: 0.5, volatility: 0.8}
failure: {level: 10, hidden: false, cost: 100}
inspection: {cost: 1, intervals: [2]}
replacement: {cost: 20}
