title: Under weak noise, paths stay near the seasonal orbit
caption: One path, the spread of 256, and the solution without noise.
model: ratio_harvesting
parameter_set: seasonal
noise: {sigma1: 0.001 + 0.0001*sin(t), sigma2: 0.001 + 0.0001*sin(t)}
scheme: milstein
time: {end: 100, burn_in: 50}
seed: 1
cases:
  default: {}
  quiet: {scheme: log_rk4, noise: {sigma1: 0, sigma2: 0}}
figure:
  - {type: time_series, species: x, cases: default, band: true, deterministic: true, window: [0, 60]}
  - {type: time_series, species: y, cases: default, band: true, deterministic: true, window: [0, 60]}
  - {type: phase_plane, cases: default, window: [20, 100]}
claims:
  - id: near
    says: paths stay in a small neighbourhood of the orbit
    check:
      - final_sd(x) + abs(final_mean(x) - final_mean(x)@quiet) < 0.01*mean(x)
      - final_sd(y) + abs(final_mean(y) - final_mean(y)@quiet) < 0.01*mean(y)
    expect: reproduced
  - {id: persists, says: the system persists in the mean, check: [persists(x), persists(y)], expect: reproduced}
  - {id: condition, says: Theorem 6.1 applies, check: holds(theorem_6_1), expect: reproduced}
assumptions:
  - This figure is taken to be the paper's case (ii).
  - A small neighbourhood is read as 1% of the mean.
