title: With weak self-defence, only a very long delay makes a cycle
caption: >-
  At θ = 0.0001. Just past the Hopf point the cycle is small, and the swings take hundreds of
  thousands of time units to shrink onto it.
model: fear_defence_delay
parameters: {theta: 1e-4}
seed: 1
cases:
  long: {parameters: {tau: 230}, time: {end: 400000, dt: 2, burn_in: 390000, save_every: 20}}
  short: {parameters: {tau: 1}, time: {end: 4000, dt: 0.5}}
figure:
  - {type: time_series, cases: short, title: τ = 1}
  - {type: time_series, cases: long, window: [0, 20000], title: τ = 230}
  - {type: time_series, cases: long, species: x, window: [20000, 400000], title: "τ = 230, the slow approach"}
  - {type: time_series, cases: long, species: x, equilibrium: true, window: [394000, 400000], title: "τ = 230, the end of the run"}
claims:
  - {id: tau0, says: the critical delay, value: hopf(tau), paper: "227.4388", expect: reproduced}
  - {id: stable, says: coexistence is stable at τ = 1, check: stable()@short, expect: reproduced}
  - {id: cycle, says: a cycle at τ = 230, check: [unstable(), swing(x) > mean(x)/100], expect: reproduced}
  - {id: theorem, says: Theorem 2.2(II)(ii) applies, check: holds(theorem_2_2_ii), expect: reproduced}
  - {id: prey, says: x*, value: equilibrium(x), paper: "0.6942", expect: reproduced}
  - {id: predator, says: y*, value: equilibrium(y), paper: "0.0769", expect: reproduced}
  - {id: phi1, says: Φ1, value: Phi1, paper: "3.64e-4", expect: reproduced}
  - {id: phi2, says: Φ2, value: Phi2, paper: "-9.15e-6", expect: reproduced}
  - {id: j11, says: J11, value: J11, paper: "-0.0043", expect: reproduced}
  - {id: hy, says: h y*, value: h*ys, paper: "7.69e-4", expect: reproduced}
assumptions:
  - The history is constant at (0.2, 0.1).
