title: Under weak noise both species stay near the seasonal solution
caption: One path, the spread of 256, and the solution without noise.
model: fear_holling2
parameter_set: seasonal
parameters: {r: 3.8 + 0.1*sin(t), f: 2 + 0.5*sin(t), b: 0.21 + 0.1*sin(t), h: 0.05 + 0.01*sin(t)}
noise:
  sigma1: sqrt(2*(0.005 + 0.005*sin(t)))
  sigma2: sqrt(2*(0.005 + 0.005*sin(t)))
scheme: milstein
time: {end: 600, dt: 0.01, burn_in: 200, save_every: 0.2}
seed: 1
figure:
  - {type: time_series, species: x, band: true, deterministic: true, window: [0, 150]}
  - {type: time_series, species: y, band: true, deterministic: true, window: [0, 150]}
claims:
  - {id: persists, says: the system is stochastically permanent, check: [persists(x), persists(y)], expect: reproduced}
  - {id: noise, says: the left side of (39), value: noise_level, paper: "0.04", expect: reproduced}
  - {id: margin, says: the right side of (39), value: margin, paper: "0.0534", expect: differs, note: The printed value is the second term of the minimum.}
  - {id: condition, says: Theorem 8.1 applies, check: holds(theorem_8_1), expect: differs}
assumptions:
  - The initial state is (0.4, 0.2).
