title: Without prey, the additional food does not sustain the predator
caption: The prey stays at exactly 0, and the predator declines at a rate of 0.48.
model: additional_food
parameters: {theta: 1, c: 1.8, b: 0.95}
noise: {sigma1: 0.005, sigma2: 0.005}
initial: {x: 0}
time: {end: 40}
seed: 1
figure:
  - {type: time_series, log: false, window: [0, 20]}
  - {type: time_series, species: y, log: true}
claims:
  - {id: extinction, says: the predator dies out, check: dies_out(y), expect: reproduced}
assumptions:
  - The paper gives no parameters for this figure; those of Figure 5 are used, with no prey at the start.
