title: Weak noise on the food changes almost nothing
caption: As Figure 5, with white noise added to A in each Euler step. The prey stays slightly ahead.
model: additional_food
parameters: {theta: 1, c: 1.8, b: 0.95, A: {value: 1, white_noise: 0.005}}
noise: {sigma1: 0.005, sigma2: 0.005}
scheme: euler_maruyama
time: {end: 300, dt: 0.01, burn_in: 50}
seed: 1
figure:
  - {type: time_series, window: [0, 100]}
  - {type: histogram}
claims:
  - {id: dominates, says: the predator dominates the prey, check: mean(y) > mean(x), expect: differs}
assumptions:
  - >-
    White noise in a denominator makes no Itô equation. A is A + 0.005 ξ/sqrt(dt) in each step,
    so the result depends on dt, which the paper omits. The means are the same at 0.01 and 0.001.
  - '"Dominates" is read as a higher time average.'
