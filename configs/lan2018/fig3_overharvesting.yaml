title: Overharvesting drives both species to extinction
caption: With a catchability of 0.6 against a growth rate of 0.5, both decline at a rate near 0.12.
model: ratio_harvesting
parameters: {f1: 0.6, f2: 0.6}
noise: {sigma1: 0.2, sigma2: 0.2}
scheme: milstein
time: {end: 300, burn_in: 50}
seed: 1
figure:
  - {type: time_series, band: true, log: false, window: [0, 40]}
  - {type: time_series, band: true, log: true}
claims:
  - {id: extinction, says: both species die out, check: [dies_out(x), dies_out(y)], expect: reproduced}
  - {id: condition, says: Theorem 4.2(ii) applies, check: holds(theorem_4_2_ii), expect: reproduced}
assumptions:
  - Theorem 4.2 is read as r1 < 2 sqrt(a1 f1/w1) - a1/w1, as its proof has it.
