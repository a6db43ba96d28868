title: With weak noise the species swing about coexistence
caption: One path at k = 20, the spread of 256, and the solution without noise.
model: fear_defence_delay
noise: {sigma1: 0.01, sigma2: 0.01}
scheme: milstein
time: {end: 6000, dt: 0.1, burn_in: 2000}
seed: 1
figure:
  - {type: time_series, species: x, band: true, deterministic: true, window: [0, 3000]}
  - {type: time_series, species: y, band: true, deterministic: true, window: [0, 3000]}
claims:
  - {id: around, says: paths swing about coexistence, check: [abs(mean(x) - xs) < sd(x), abs(mean(y) - ys) < sd(y)], expect: reproduced}
  - {id: condition, says: Theorem 3.3 applies, check: holds(theorem_3_3), expect: reproduced}
  - {id: prey, says: x*, value: equilibrium(x), paper: "0.9392", expect: reproduced}
  - {id: predator, says: y*, value: equilibrium(y), paper: "0.0665", expect: reproduced}
  - {id: prey_room, says: the bound on σ1², value: prey_room, paper: "0.0014", expect: reproduced}
  - {id: predator_room, says: the bound on σ2², value: predator_room, paper: "0.0407", expect: reproduced}
  - {id: omega1, says: ω1, value: omega1, paper: "17.0136", expect: differs, note: All four printed weights fit k = 30 with this equilibrium.}
  - {id: omega2, says: ω2, value: omega2, paper: "107.8429", expect: differs}
  - {id: omega3, says: ω3, value: omega3, paper: "169.2887", expect: differs}
  - {id: omega4, says: ω4, value: omega4, paper: "0.032", expect: differs}
assumptions:
  - The history is constant at (0.2, 0.1).
