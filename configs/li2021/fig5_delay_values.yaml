title: Past the critical delay, the swings grow with the delay
caption: At k = 10. The left panels have delays below 5.8, and the right ones above.
model: fear_defence_delay
parameters: {k: 10}
time: {end: 20000, dt: 0.5, burn_in: 16000, save_every: 4}
seed: 1
cases:
  tau01: {label: τ = 0.1, parameters: {tau: 0.1}, time: {dt: 0.1}}
  tau2: {label: τ = 2, parameters: {tau: 2}}
  tau8: {label: τ = 8, parameters: {tau: 8}}
  tau15: {label: τ = 15, parameters: {tau: 15}}
  tau30: {label: τ = 30, parameters: {tau: 30}}
figure:
  - {type: time_series, species: x, cases: [tau01, tau2], window: [0, 5000]}
  - {type: time_series, species: x, cases: [tau8, tau15, tau30], window: [0, 3000]}
  - {type: time_series, species: y, cases: [tau01, tau2], window: [0, 5000]}
  - {type: time_series, species: y, cases: [tau8, tau15, tau30], window: [0, 3000]}
claims:
  - {id: below, says: below the critical delay solutions converge, check: [stable()@tau01, stable()@tau2, swing(x)@tau2 < 0.001], expect: reproduced}
  - {id: above, says: above it coexistence is unstable, check: [unstable()@tau8, unstable()@tau15, unstable()@tau30], expect: reproduced}
  - {id: swings, says: the swings grow with the delay, check: highest(x)@tau8 < highest(x)@tau15 < highest(x)@tau30, expect: reproduced}
assumptions:
  - The history is constant at (0.2, 0.1).
