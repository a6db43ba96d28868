title: With rich additional food the predator outnumbers the prey
caption: At κ = 0.5 the species cycle, and the predator's mean is four times the prey's.
model: additional_food
parameters: {theta: 1, c: 1.8, b: 0.95, kappa: 0.5}
noise: {sigma1: 0.005, sigma2: 0.005}
time: {end: 400, dt: 0.002, burn_in: 50, save_every: 0.1}
paths: 64
seed: 1
figure:
  - {type: time_series, window: [0, 120]}
claims:
  - {id: dominates, says: the predator dominates the prey, check: mean(y) > mean(x), expect: reproduced}
assumptions:
  - '"Dominates" is read as a higher time average.'
