title: An equilibrium that is unstable at every delay
caption: The cycle is there without delay, and grows with it.
model: fear_defence_delay
parameters: {a: 0.005, q: 0.8, k: 2}
scheme: log_rk4
time: {end: 20000, dt: 0.5, burn_in: 14000, save_every: 4}
seed: 1
cases:
  none: {parameters: {tau: 0}}
  short: {parameters: {tau: 1}}
  long: {parameters: {tau: 10}}
figure:
  - {type: time_series, cases: none, log: false, window: [0, 10000], title: τ = 0}
  - {type: time_series, cases: short, log: false, window: [0, 10000], title: τ = 1}
  - {type: time_series, cases: long, log: false, window: [0, 10000], title: τ = 10}
claims:
  - {id: unstable, says: coexistence is unstable for every delay, check: [holds(H3), unstable(), unstable()@short, unstable()@long], expect: reproduced}
  - {id: swings, says: the amplitude grows with the delay, check: highest(x)@none < highest(x)@short < highest(x)@long, expect: reproduced}
  - {id: phi1, says: Φ1, value: Phi1, paper: "6.26e-4", expect: reproduced}
  - {id: j11, says: J11, value: J11, paper: "0.0018", expect: reproduced}
  - {id: hy, says: h y*, value: h*ys, paper: "5.31e-4", expect: reproduced}
assumptions:
  - a is 0.005, as in the caption. With the text's 0.05 the equilibrium is stable.
  - The paper does not give the two positive delays; they are 1 and 10.
  - The history is constant at (0.2, 0.1).
