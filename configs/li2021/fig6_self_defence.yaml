title: Self-defence steadies the system, and then excludes the predator
caption: >-
  At τ = 120 the cycle at θ = 0 gives way to stable coexistence at θ = 0.01. From θ = 0.03 the
  steady state has no predator.
model: fear_defence_delay
parameters: {h: 0, k: 1, d2: 0.05, c: 0.4, c1: 1, c2: 1, tau: 120}
time: {end: 40000, dt: 1, burn_in: 30000, save_every: 5}
seed: 1
cases:
  none: {label: θ = 0, parameters: {theta: 0}}
  weak: {label: θ = 0.01, parameters: {theta: 0.01}}
  strong: {label: θ = 0.03, parameters: {theta: 0.03}}
  stronger: {label: θ = 0.036, parameters: {theta: 0.036}}
  strongest: {label: θ = 0.04, parameters: {theta: 0.04}}
figure:
  - {type: time_series, species: x, cases: [none, weak], window: [0, 8000]}
  - {type: time_series, species: x, cases: [strong, stronger, strongest], window: [0, 3000]}
  - {type: time_series, species: y, cases: [none, weak], window: [0, 8000]}
  - {type: time_series, species: y, cases: [strong, stronger, strongest], log: false, window: [0, 3000]}
claims:
  - {id: cycle, says: a cycle at θ = 0, check: [unstable(), swing(x) > mean(x)/10], expect: reproduced}
  - {id: smaller, says: the swings shrink as θ grows, check: [swing(x)@weak < swing(x), swing(y)@weak < swing(y)], expect: reproduced}
  - {id: steady, says: the system ends up steady, check: [stable()@weak, stable(x)@strong, stable(x)@stronger, stable(x)@strongest], expect: reproduced}
assumptions:
  - The history is constant at (0.2, 0.1).
