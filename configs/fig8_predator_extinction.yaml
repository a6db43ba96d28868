title: The predator dies out quickly, and the prey slowly
caption: >-
  Over a short run the prey seems to hold on. Its growth rate is 0.2 - 0.21 = -0.01, and a long
  run with the log-space scheme shows the decline.
model: fear_holling2
parameter_set: seasonal
parameters: {r: 0.2 + 0.1*sin(t), f: 2 + 0.1*sin(t)}
noise:
  sigma1: sqrt(2*(0.21 + 0.02*sin(t)))
  sigma2: sqrt(2*(1.5 + 0.02*sin(t)))
seed: 1
cases:
  default: {scheme: milstein, time: {end: 100, dt: 0.001}}
  long: {time: {end: 10000, dt: 0.05, burn_in: 2000}}
figure:
  - {type: time_series, species: x, cases: default, band: true, log: false}
  - {type: time_series, species: y, cases: default, paths: 3, log: false, window: [0, 10]}
  - {type: time_series, species: x, cases: long, paths: 3, band: true, log: true, title: long run}
  - {type: time_series, species: y, cases: default, paths: 3, band: true, log: true}
claims:
  - {id: predator, says: the predator dies out, check: dies_out(y), expect: reproduced}
  - {id: prey, says: the prey persists, check: persists(x), expect: differs}
  - {id: predator_condition, says: Theorem 7.5(1) applies, check: holds(theorem_7_5_1), expect: reproduced}
  - {id: prey_condition, says: Theorem 7.4(3) applies, check: holds(theorem_7_4_3), expect: differs}
assumptions:
  - The initial state is (0.4, 0.2).
