title: A predator that breeds too slowly dies out
caption: The prey settles on its own stationary distribution, whose exact density is drawn over the histogram.
model: additional_food
parameters: {theta: 1, b: 0.17446, l: 0.5233}
noise: {sigma1: 0.05, sigma2: 0.05}
time: {end: 100, dt: 0.005, burn_in: 30}
seed: 1
figure:
  - {type: time_series, log: false, window: [0, 50]}
  - {type: time_series, species: y, band: true, log: true, window: [0, 50]}
  - {type: histogram, species: x}
claims:
  - {id: extinction, says: the predator dies out, check: dies_out(y), expect: reproduced}
  - {id: time, says: it is gone by about t = 40, check: "median(y, 40) < 0.01*initial(y)", expect: reproduced}
  - {id: condition, says: Theorem 4.2 applies, check: holds(theorem_4_2), expect: reproduced}
assumptions:
  - The other parameters are those of Figure 2.
