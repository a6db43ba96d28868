title: At k = 0.8 the species settle on a limit cycle
caption: The oscillation in time, and the cycle about the unstable equilibrium.
model: fear_refuge_beddington
parameters: {k: 0.8}
time: {end: 1500, burn_in: 1000, dt: 0.05, save_every: 0.25}
seed: 1
cases:
  default: {}
  less_fear: {parameters: {k: 0.65}}
figure:
  - {type: time_series, cases: default, window: [30, 600]}
  - {type: phase_plane, cases: default, window: [40, 1500]}
claims:
  - {id: cycle, says: coexistence is unstable and a cycle surrounds it, check: [unstable(), period() > 0], expect: reproduced}
  - {id: smaller, says: both populations are smaller than at k = 0.65, check: [mean(x) < mean(x)@less_fear, mean(y) < mean(y)@less_fear], expect: reproduced}
  - {id: dominant, says: the predator still outnumbers the prey, check: mean(y) > mean(x), expect: reproduced}
assumptions:
  - The panels leave out a first burst of prey, which would flatten the rest.
