title: Strong noise drives both species to extinction
caption: >-
  Sample paths, the spread of the ensemble, and the solution without noise. On the log scale the
  paths fall along lines whose slopes are the growth rates, -0.90 and -0.46.
model: fear_holling2
parameters:
  r: 0.2 + 0.01*sin(t)
  f: 1 + 0.1*sin(t)
  b: 0.21 + 0.1*sin(t)
  c1: 0.6 + 0.1*sin(t)
  c2: 0.6 + 0.1*sin(t)
  beta: 4 + 0.05*sin(t)
  d: 0.06 + 0.01*sin(t)
  h: 0.05 + 0.01*sin(t)
noise:
  sigma1: sqrt(2*(1.1 + 0.02*sin(t)))
  sigma2: sqrt(2*(0.4 + 0.02*sin(t)))
scheme: milstein
initial: {x: 0.4, y: 0.2}
time: {end: 100, dt: 0.002, burn_in: 10, save_every: 0.1}
paths: 1000
seed: 7
figure:
  - {type: time_series, species: x, band: true, deterministic: true, log: false, window: [0, 20]}
  - {type: time_series, species: y, band: true, deterministic: true, log: false, window: [0, 20]}
  - {type: time_series, species: x, paths: 3, band: true, deterministic: true, log: true}
  - {type: time_series, species: y, paths: 3, band: true, deterministic: true, log: true}
claims:
  - {id: extinction, says: both species die out, check: [dies_out(x), dies_out(y)], expect: reproduced}
  - {id: upsilon1, says: the mean of Υ1, value: Upsilon1, paper: "-0.55861", rests_on: the predator's initial density, expect: undecided}
  - {id: index, says: the index of Theorem 7.5, value: predator_index, paper: "-0.4661627", rests_on: the predator's initial density, expect: undecided}
assumptions:
  - The initial state is (0.4, 0.2).
  - Growth rates are measured from t = 10, when competition has become negligible.
