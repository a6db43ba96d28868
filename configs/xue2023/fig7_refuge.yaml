title: A refuge raises the prey, and the predator does best with a moderate one
caption: One path for each size of refuge, and the stationary distributions of 256.
model: fear_refuge_beddington
noise: {sigma1: 0.1, sigma2: 0.1, gamma1: 0.15, gamma2: 0.15}
scheme: milstein
time: {end: 1000, dt: 0.01, burn_in: 200, save_every: 0.25}
seed: 1
cases:
  none: {label: m = 0, parameters: {m: 0}}
  half: {label: m = 0.5, parameters: {m: 0.5}}
  most: {label: m = 0.8, parameters: {m: 0.8}}
figure:
  - {type: time_series, species: x, log: true, window: [0, 300]}
  - {type: time_series, species: y, window: [0, 300]}
  - {type: histogram, species: x, log: true}
  - {type: histogram, species: y, log: true}
claims:
  - {id: prey, says: the prey rises with m, check: mean(x)@none < mean(x)@half < mean(x)@most, expect: reproduced}
  - {id: predator, says: the predator falls with m, check: mean(y)@none > mean(y)@half > mean(y)@most, expect: differs}
  - {id: more, says: the prey is the more affected, check: abs(mean(x)@most/mean(x) - 1) > abs(mean(y)@most/mean(y) - 1), expect: reproduced}
assumptions:
  - The paper gives no noise for this figure; that of Figure 4 is used.
