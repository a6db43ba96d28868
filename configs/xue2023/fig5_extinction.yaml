title: Strong noise and jumps drive both species to extinction
caption: >-
  White noise alone puts the prey exactly on its threshold, and the jumps tip it over, at a rate
  of -0.0102. That takes a long run with the log-space scheme to see.
model: fear_refuge_beddington
noise: {sigma1: 2, sigma2: 1, gamma1: 0.15, gamma2: 0.15}
seed: 1
cases:
  default: {scheme: milstein, time: {end: 100, dt: 0.001, save_every: 0.02}, paths: 128}
  long: {time: {end: 100000, dt: 0.1, burn_in: 20000}, paths: 64}
figure:
  - {type: time_series, species: x, cases: default, paths: 3, band: true, log: true}
  - {type: time_series, species: y, cases: default, paths: 3, log: false, window: [0, 20]}
  - {type: time_series, species: x, cases: long, paths: 3, band: true, log: true, title: long run}
  - {type: time_series, species: y, cases: default, paths: 3, band: true, log: true}
claims:
  - {id: extinction, says: both species die out, check: [dies_out(x), dies_out(y)], expect: reproduced}
  - {id: condition, says: Theorem 3.3 applies, check: holds(theorem_3_3), expect: undecided}
assumptions:
  - The jumps keep the size 0.15 of Figure 4.
