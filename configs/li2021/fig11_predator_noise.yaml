title: Strong noise on the predator removes it, and the prey persists
caption: At σ2 = 0.2 the predator's invasion rate is slightly negative, so it declines slowly and unevenly.
model: fear_defence_delay
noise: {sigma1: 0.01}
scheme: milstein
time: {end: 4000, dt: 0.1, burn_in: 1000}
seed: 1
cases:
  weak: {label: σ₂ = 0.01, noise: {sigma2: 0.01}}
  medium: {label: σ₂ = 0.05, noise: {sigma2: 0.05}}
  strong: {label: σ₂ = 0.2, noise: {sigma2: 0.2}, time: {end: 20000}, paths: 128}
figure:
  - {type: time_series, species: x, cases: [weak, medium]}
  - {type: time_series, species: y, cases: [weak, medium]}
  - {type: time_series, species: x, cases: strong, band: true, title: σ₂ = 0.2}
  - {type: time_series, species: y, cases: strong, band: true, log: true, title: σ₂ = 0.2}
claims:
  - {id: persists, says: small noise keeps both species, check: [persists(x), persists(y), persists(x)@medium, persists(y)@medium], expect: reproduced}
  - {id: swings, says: the swings grow with the noise, check: [sd(x) < sd(x)@medium, sd(y) < sd(y)@medium], expect: reproduced}
  - {id: predator, says: σ2 = 0.2 extinguishes the predator, case: strong, check: dies_out(y), expect: reproduced}
  - {id: prey, says: the prey persists without it, case: strong, check: persists(x), expect: reproduced}
assumptions:
  - The history is constant at (0.2, 0.1).
