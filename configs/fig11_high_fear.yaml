title: With much fear, the species coexist in large swings
caption: >-
  Without noise the oscillation is sustained, with a period much longer than the seasons'.
  With noise the swings come at random.
model: fear_holling2
parameter_set: fear_study
parameters: {f: 8 + 0.5*sin(t)}
time: {end: 1500, dt: 0.01, burn_in: 300, save_every: 0.25}
seed: 1
cases:
  default: {scheme: milstein}
  quiet: {scheme: log_rk4, noise: {sigma1: 0, sigma2: 0}}
figure:
  - {type: time_series, cases: quiet, window: [0, 400], title: without noise}
  - {type: time_series, cases: default, species: x, window: [0, 400]}
  - {type: time_series, cases: default, species: y, window: [0, 400]}
claims:
  - {id: quiet, says: without noise they coexist in a sustained oscillation, case: quiet, check: [persists(x), persists(y), swing(x) > mean(x), swing(y) > mean(y)/2], expect: reproduced}
  - {id: noisy, says: with noise both fluctuate at random, check: [persists(x), persists(y), final_sd(x) > mean(x)/4, final_sd(y) > mean(y)/4], expect: reproduced}
assumptions:
  - The initial state is (0.4, 0.2).
  - '"Periodic coexistence" is read as a sustained oscillation of any period.'
