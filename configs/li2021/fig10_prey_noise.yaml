title: Strong noise on the prey removes the predator and puts the prey on its threshold
caption: >-
  At σ1 = 0.2 the prey's growth rate is 0.02 - 0.02 = 0. Its time average falls to zero, but not
  exponentially, and the top of the band stays high.
model: fear_defence_delay
noise: {sigma2: 0.01}
scheme: milstein
time: {end: 4000, dt: 0.1, burn_in: 1000}
seed: 1
cases:
  weak: {label: σ₁ = 0.01, noise: {sigma1: 0.01}}
  medium: {label: σ₁ = 0.05, noise: {sigma1: 0.05}}
  strong: {label: σ₁ = 0.2, noise: {sigma1: 0.2}}
figure:
  - {type: time_series, species: x, cases: [weak, medium]}
  - {type: time_series, species: y, cases: [weak, medium]}
  - {type: time_series, species: x, cases: strong, paths: 4, band: true, log: true, title: σ₁ = 0.2}
  - {type: time_series, species: y, cases: strong, band: true, log: true, title: σ₁ = 0.2}
claims:
  - {id: persists, says: small noise keeps both species, check: [persists(x), persists(y), persists(x)@medium, persists(y)@medium], expect: reproduced}
  - {id: swings, says: the swings grow with the noise, check: [sd(x) < sd(x)@medium, sd(y) < sd(y)@medium], expect: reproduced}
  - {id: predator, says: σ1 = 0.2 extinguishes the predator, case: strong, check: dies_out(y), expect: reproduced}
  - {id: prey, says: σ1 = 0.2 extinguishes the prey, case: strong, check: dies_out(x), expect: undecided}
assumptions:
  - The history is constant at (0.2, 0.1).
