title: With little fear, both species persist at lower prey density
caption: The seasonal solution without noise, then one noisy path with the spread of 256.
model: fear_holling2
parameter_set: fear_study
parameters: {f: 1 + 0.5*sin(t)}
time: {end: 600, dt: 0.01, burn_in: 200, save_every: 0.1}
seed: 1
cases:
  default: {scheme: milstein}
  quiet: {scheme: log_rk4, noise: {sigma1: 0, sigma2: 0}}
figure:
  - {type: time_series, cases: quiet, window: [0, 100], title: without noise}
  - {type: time_series, cases: default, species: x, band: true, window: [0, 100]}
  - {type: time_series, cases: default, species: y, band: true, window: [0, 100]}
claims:
  - {id: quiet, says: without noise both persist on a stable solution, case: quiet, check: [persists(x), persists(y), multiplier() < 1], expect: reproduced}
  - {id: noisy, says: with noise the system is permanent, check: [persists(x), persists(y)], expect: reproduced}
  - {id: condition, says: Theorem 8.1 applies, check: holds(theorem_8_1), expect: differs}
assumptions:
  - The initial state is (0.4, 0.2).
