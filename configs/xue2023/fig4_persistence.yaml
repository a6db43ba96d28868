title: Both species persist under weak noise and jumps
caption: One path and the spread of 256.
model: fear_refuge_beddington
noise: {sigma1: 0.1, sigma2: 0.1, gamma1: 0.15, gamma2: 0.15}
scheme: milstein
time: {end: 1000, dt: 0.01, burn_in: 200, save_every: 0.25}
seed: 1
figure:
  - {type: time_series, species: x, band: true, window: [0, 500]}
  - {type: time_series, species: y, band: true, window: [0, 500]}
claims:
  - {id: persists, says: both species persist in the mean, check: [persists(x), persists(y)], expect: reproduced}
  - {id: condition, says: Theorem 3.4 applies, check: holds(theorem_3_4), expect: differs}
assumptions:
  - One compensated Poisson process of rate 1 hits both species at once.
