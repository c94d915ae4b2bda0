# From a spreadsheet of readings to a policy in one step. The readings are generated, and the costs are made up.
kind: unit
name: pump-liners
units: {time: month, level: mm, money: EUR}
degradation: {fit: {dataset: fitted-liners.csv, time_exponent: false}}
failure: {level: 15, hidden: false, cost: 90000}
inspection: {cost: 400, intervals: [2, 4, 6, 9, 12, 18]}
repair: {cost: 7000, leaves: 0.25 * wear, max_count: 1}
replacement: {cost: 16000}
