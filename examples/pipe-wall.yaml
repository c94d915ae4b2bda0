# A reading that falls, a failure that announces itself, a crew that takes time, no end date.
kind: unit
name: pipe-wall
units: {time: year, level: mm, money: EUR}
degradation: {process: gamma, shape: 1.2 * (1 + 0.15 * repairs), rate: 4, new_level: 12}
running_cost: 400 * max(wear - 2, 0)
failure: {level: 7, hidden: false, cost: 250000, lead_time: 0.1, cost_rate: 600000}
inspection: {cost: 1500, intervals: [1, 2, 3, 5, 8]}
visit: {waits: [0.5]}
repair: {cost: 9000 + 1500 * wear, leaves: 0.3 * wear, max_count: 3}
replacement: {cost: 60000}
objective: {discount_rate: 0.04}
