title: Both species persist at almost the same density
caption: One path of each species, and their stationary distributions.
model: additional_food
parameters: {theta: 1, c: 1.8, b: 0.95}
noise: {sigma1: 0.005, sigma2: 0.005}
time: {end: 300, burn_in: 50}
seed: 1
figure:
  - {type: time_series, window: [0, 100]}
  - {type: histogram}
claims:
  - {id: persists, says: the system persists, check: [persists(x), persists(y)], expect: reproduced}
  - {id: condition, says: Theorem 5.4 applies, check: holds(theorem_5_4), expect: reproduced}
  - {id: prey_ahead, says: the prey outnumbers the predator, check: mean(x) > mean(y), expect: reproduced}
assumptions:
  - The paper names no scheme for this figure; the default is used.
