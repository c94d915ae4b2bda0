# Five groups of four components. That is too many ages for one grid, so it is solved by decomposition.
kind: equipment
name: twenty-components
units: {time: hour}
components:
  - {name: board1, life: {distribution: exponential, mean: 12000}, replace_cost: 400}
  - {name: cooler1, life: {distribution: weibull, scale: 5000, shape: 3}, replace_cost: 300}
  - {name: bearing1, life: {distribution: weibull, scale: 2500, shape: 2.5},
     degraded: {distribution: exponential, mean: 500}, replace_cost: 975, repair_cost: 55}
  - {name: drive1, life: {distribution: weibull, scale: 2200, shape: 2.5},
     degraded: {distribution: exponential, mean: 400}, replace_cost: 975, repair_cost: 55}
  - {name: board2, life: {distribution: exponential, mean: 12000}, replace_cost: 400}
  - {name: cooler2, life: {distribution: weibull, scale: 6500, shape: 3}, replace_cost: 300}
  - {name: bearing2, life: {distribution: weibull, scale: 2000, shape: 2.5},
     degraded: {distribution: exponential, mean: 500}, replace_cost: 975, repair_cost: 55}
  - {name: drive2, life: {distribution: weibull, scale: 3300, shape: 2.5},
     degraded: {distribution: exponential, mean: 400}, replace_cost: 975, repair_cost: 55}
  - {name: board3, life: {distribution: exponential, mean: 12000}, replace_cost: 400}
  - {name: cooler3, life: {distribution: weibull, scale: 4500, shape: 3}, replace_cost: 300}
  - {name: bearing3, life: {distribution: weibull, scale: 3500, shape: 2.5},
     degraded: {distribution: exponential, mean: 500}, replace_cost: 975, repair_cost: 55}
  - {name: drive3, life: {distribution: weibull, scale: 1980, shape: 2.5},
     degraded: {distribution: exponential, mean: 400}, replace_cost: 975, repair_cost: 55}
  - {name: board4, life: {distribution: exponential, mean: 12000}, replace_cost: 400}
  - {name: cooler4, life: {distribution: weibull, scale: 8000, shape: 3}, replace_cost: 300}
  - {name: bearing4, life: {distribution: weibull, scale: 3000, shape: 2.5},
     degraded: {distribution: exponential, mean: 500}, replace_cost: 975, repair_cost: 55}
  - {name: drive4, life: {distribution: weibull, scale: 2640, shape: 2.5},
     degraded: {distribution: exponential, mean: 400}, replace_cost: 975, repair_cost: 55}
  - {name: board5, life: {distribution: exponential, mean: 12000}, replace_cost: 400}
  - {name: cooler5, life: {distribution: weibull, scale: 5500, shape: 3}, replace_cost: 300}
  - {name: bearing5, life: {distribution: weibull, scale: 4250, shape: 2.5},
     degraded: {distribution: exponential, mean: 500}, replace_cost: 975, repair_cost: 55}
  - {name: drive5, life: {distribution: weibull, scale: 3960, shape: 2.5},
     degraded: {distribution: exponential, mean: 400}, replace_cost: 975, repair_cost: 55}
blocks: [[cooler1, bearing1], [cooler2, bearing2], [cooler3, bearing3], [cooler4, bearing4], [cooler5, bearing5]]
workshop: {cost: 520, duration: 20}
failure: {cost_rate: 12.10}
objective: {horizon: 10000}
