title: Both species persist under seasons
caption: Without noise, both species settle on a seasonal oscillation well away from zero.
model: fear_holling2
parameter_set: seasonal
parameters: {r: 3.8 + 0.1*sin(t), f: 2 + 0.1*sin(t), h: 0.05 + 0.01*sin(t)}
scheme: log_rk4
time: {end: 500, burn_in: 300, save_every: 0.1}
seed: 1
figure:
  - {type: time_series, window: [0, 150]}
claims:
  - {id: persists, says: both species persist, check: [persists(x), persists(y)], expect: reproduced}
  - {id: condition, says: Theorem 4.2 applies, check: holds(theorem_4_2), expect: reproduced}
  - {id: death, says: the least d times the least beta, value: value(inf(d)*inf(beta)), paper: "0.1975", expect: reproduced}
  - {id: intake, says: the left side of (4), value: intake, paper: "0.0763", expect: reproduced, note: x0 = 0.4 was taken from this number.}
  - {id: growth, says: the left side of (5), value: least_growth, paper: "2.5631", expect: differs, note: The printed value fits the h(t) of Figure 3.}
  - {id: predation, says: the right side of (5), value: most_predation, paper: "2.2544", expect: differs, note: The printed value fits the h(t) of Figure 3.}
assumptions:
  - The initial state is (0.4, 0.2).
