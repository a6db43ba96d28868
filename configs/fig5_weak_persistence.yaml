title: Under moderate noise both species persist, the predator narrowly
caption: One path and the spread of 256. The predator spends long spells at low density, and returns.
model: fear_holling2
parameter_set: seasonal
parameters: {r: 3.8 + 0.1*sin(t), f: 2 + 0.1*sin(t), b: 0.21 + 0.1*sin(t), h: 0.05 + 0.01*sin(t)}
noise:
  sigma1: sqrt(2*(0.09 + 0.02*sin(t)))
  sigma2: sqrt(2*(0.07 + 0.02*sin(t)))
scheme: milstein
time: {end: 3000, dt: 0.01, burn_in: 500, save_every: 0.5}
seed: 1
figure:
  columns: 1
  panels:
    - {type: time_series, species: x, band: true, window: [0, 400]}
    - {type: time_series, species: y, band: true, log: true}
claims:
  - {id: persists, says: both species are weakly persistent, check: [persists(x), persists(y)], expect: reproduced}
  - {id: condition, says: Theorem 7.4(3) applies, check: holds(theorem_7_4_3), expect: reproduced}
  - {id: upsilon3, says: the mean of Υ3, value: Upsilon3, paper: "0.0309", expect: differs}
assumptions:
  - The initial state is (0.4, 0.2).
  - Milstein's term is derived from the equations, so it has (1 + f y)^2 where the paper's has 1 + f y.
