title: Every start enters the same seasonal orbit
caption: Three starts without noise, and the orbit in the plane.
model: ratio_harvesting
parameter_set: seasonal
scheme: log_rk4
time: {end: 100, burn_in: 100 - 4*pi}
seed: 1
cases:
  default: {label: "(4.5, 9)"}
  low: {label: "(4.2, 8.8)", initial: {x: 4.2, y: 8.8}}
  high: {label: "(4.9, 9.3)", initial: {x: 4.9, y: 9.3}}
figure:
  - {type: time_series, species: x, window: [0, 40]}
  - {type: time_series, species: y, window: [0, 40]}
  - {type: phase_plane, cases: default}
claims:
  - {id: orbit, says: there is a stable periodic orbit, check: multiplier() < 1, expect: reproduced}
  - {id: starts, says: every start enters it, check: [abs(final_mean(x)@low - final_mean(x)@high) < 1e-6, abs(final_mean(y)@low - final_mean(y)@high) < 1e-6], expect: reproduced}
  - {id: condition, says: Theorem 6.1 applies, check: holds(theorem_6_1), expect: reproduced}
assumptions:
  - This figure is taken to be the paper's case (i), without noise. The two other starts are ours.
