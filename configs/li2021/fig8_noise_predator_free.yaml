title: With weak noise the prey swings about 2 and the predator fades
caption: One path at k = 30, the spread of 256, and the solution without noise.
model: fear_defence_delay
parameters: {k: 30}
noise: {sigma1: 0.01, sigma2: 0.01}
scheme: milstein
time: {end: 6000, dt: 0.1, burn_in: 3000}
seed: 1
figure:
  - {type: time_series, species: x, band: true, deterministic: true, window: [0, 3000]}
  - {type: time_series, species: y, band: true, deterministic: true, log: true, window: [0, 3000]}
claims:
  - {id: condition, says: Theorem 3.2 applies, check: holds(theorem_3_2), expect: reproduced}
  - {id: around, says: "paths swing about (2, 0)", check: [abs(mean(x) - 2) < sd(x), dies_out(y)], expect: reproduced}
assumptions:
  - The history is constant at (0.2, 0.1).
  - The delay is τ itself; the printed scheme's lag is one step shorter.
