title: A delay beyond 5.8 turns damped swings into a cycle
caption: At k = 10, with a delay on either side of the Hopf point.
model: fear_defence_delay
parameters: {k: 10}
time: {end: 20000, dt: 0.5, burn_in: 16000, save_every: 2}
seed: 1
cases:
  short: {parameters: {tau: 1}}
  long: {parameters: {tau: 10}}
figure:
  - {type: time_series, cases: short, window: [0, 5000], title: τ = 1}
  - {type: time_series, cases: long, window: [0, 5000], title: τ = 10}
claims:
  - {id: tau0, says: the critical delay, value: hopf(tau), paper: "5.7998", expect: reproduced}
  - {id: stable, says: coexistence is stable at τ = 1, check: stable(), expect: reproduced}
  - {id: cycle, says: a cycle at τ = 10, case: long, check: [unstable(), swing(x) > mean(x)/10], expect: reproduced}
  - {id: theorem, says: Theorem 2.2(II)(ii) applies, check: holds(theorem_2_2_ii), expect: reproduced}
  - {id: prey, says: x*, value: equilibrium(x), paper: "0.4634", expect: reproduced}
  - {id: predator, says: y*, value: equilibrium(y), paper: "0.0687", expect: reproduced}
  - {id: phi1, says: Φ1, value: Phi1, paper: "4.71e-4", expect: reproduced}
  - {id: phi2, says: Φ2, value: Phi2, paper: "-4.55e-4", expect: reproduced}
  - {id: j11, says: J11, value: J11, paper: "-0.0017", expect: reproduced}
  - {id: hy, says: h y*, value: h*ys, paper: "6.87e-4", expect: reproduced}
assumptions:
  - The history is constant at (0.2, 0.1).
