title: Seasonal solutions from different starts do not meet
caption: >-
  Two starts under seasonal parameters. A solution of period 2π exists, but it is unstable,
  and each start settles on a slower and much larger oscillation with its own phase.
model: fear_holling2
parameter_set: seasonal
scheme: log_rk4
time: {end: 1000, dt: 0.02, burn_in: 500, save_every: 0.2}
seed: 1
cases:
  default: {label: "from (0.4, 0.2)"}
  other: {label: "from (0.8, 0.6)", initial: {x: 0.8, y: 0.6}}
figure:
  columns: 1
  panels:
    - {type: time_series, species: x, window: [0, 500]}
    - {type: time_series, species: y, window: [0, 500]}
claims:
  - {id: exists, says: a positive periodic solution exists, check: period() > 0, expect: reproduced}
  - {id: attracts, says: it attracts every start, check: multiplier() < 1, expect: differs}
  - {id: conditions, says: "[E1] and [E2] hold", check: holds(theorem_4_5), expect: reproduced}
  - {id: E1, says: "the value of [E1]", value: E1, paper: "0.2165", expect: differs}
  - {id: E2, says: "the value of [E2]", value: E2, paper: "3.6111", expect: differs}
assumptions:
  - The paper gives no initial states.
