title: Both species die out, the prey only like 1/t
caption: The prey's growth rate is -0.00025, so for a long time it is crowding that thins it.
model: additional_food
parameters: {r: 0.001, theta: 1, c: 0.1, b: 0.17446, l: 0.5233}
noise: {sigma1: 0.05, sigma2: 0.05}
time: {end: 40, dt: 0.002}
seed: 1
figure:
  - {type: time_series, band: true, log: false, window: [0, 15]}
  - {type: time_series, band: true, log: true}
claims:
  - {id: extinction, says: both species die out, check: [dies_out(x), dies_out(y)], expect: reproduced}
  - {id: prey, says: the prey is gone by about t = 4, check: "median(x, 4) < 0.01*initial(x)", expect: differs}
  - {id: predator, says: the predator is gone by about t = 10, check: "median(y, 10) < 0.01*initial(y)", expect: reproduced}
  - {id: condition, says: Theorem 4.1 applies, check: holds(theorem_4_1), expect: reproduced}
assumptions:
  - b and l are those of Figure 3.
