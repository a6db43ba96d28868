title: Fear and self-defence decide whether the predator stays
caption: The predator is lost at high fear, and returns with less fear or less self-defence.
model: fear_defence_delay
time: {end: 3000, dt: 0.5, burn_in: 2500}
seed: 1
cases:
  a: {parameters: {k: 30}}
  b: {parameters: {k: 20}}
  c: {parameters: {k: 30, theta: 0.005}}
figure:
  - {type: time_series, cases: a, log: true, window: [0, 2000], title: "k = 30, θ = 0.01"}
  - {type: time_series, cases: b, log: true, window: [0, 2000], title: "k = 20, θ = 0.01"}
  - {type: time_series, cases: c, log: true, window: [0, 2000], title: "k = 30, θ = 0.005"}
claims:
  - {id: k_star, says: the threshold k*, value: branch(k), paper: "27.8788", expect: reproduced}
  - {id: theta_star, says: the threshold θ*, value: branch(theta), paper: "0.0084", expect: reproduced}
  - {id: a, says: in (a) the prey alone is stable, check: stable(x), expect: reproduced}
  - {id: b, says: in (b) coexistence is stable for every delay, case: b, check: [unstable(x), stable(), holds(theorem_2_2_i)], expect: reproduced}
  - {id: b_prey, says: x* in (b), case: b, value: equilibrium(x), paper: "0.9392", expect: reproduced}
  - {id: b_predator, says: y* in (b), case: b, value: equilibrium(y), paper: "0.0065", expect: differs, note: The paper has 0.0665 for Figure 9.}
  - {id: b_phi1, says: Φ1 in (b), case: b, value: Phi1, paper: "2.35e-4", expect: reproduced}
  - {id: b_phi2, says: Φ2 in (b), case: b, value: Phi2, paper: "2.67e-4", expect: reproduced}
  - {id: b_j11, says: J11 in (b), case: b, value: J11, paper: "-0.0068", expect: reproduced}
  - {id: b_hy, says: h y* in (b), case: b, value: h*ys, paper: "6.65e-4", expect: reproduced}
  - {id: c, says: in (c) coexistence is stable for every delay, case: c, check: [unstable(x), stable(), holds(theorem_2_2_i)], expect: reproduced}
  - {id: c_prey, says: x* in (c), case: c, value: equilibrium(x), paper: "1.3895", expect: reproduced}
  - {id: c_predator, says: y* in (c), case: c, value: equilibrium(y), paper: "0.0412", expect: reproduced}
  - {id: c_phi1, says: Φ1 in (c), case: c, value: Phi1, paper: "1.14e-4", expect: reproduced}
  - {id: c_phi2, says: Φ2 in (c), case: c, value: Phi2, paper: "0.0011", expect: reproduced}
  - {id: c_j11, says: J11 in (c), case: c, value: J11, paper: "-0.0126", expect: reproduced}
  - {id: c_hy, says: h y* in (c), case: c, value: h*ys, paper: "4.12e-4", expect: reproduced}
assumptions:
  - The history is constant at (0.2, 0.1).
