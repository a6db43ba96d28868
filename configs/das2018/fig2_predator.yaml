title: With more competition among prey, the predator settles
caption: One path, and the spread of 256 about the stable equilibrium.
model: additional_food
parameters: {theta: 1}
noise: {sigma1: 0.005, sigma2: 0.005}
time: {end: 200, burn_in: 50}
seed: 1
figure:
  - {type: time_series, species: y, band: true, equilibrium: true, window: [0, 100]}
  - {type: histogram, species: y, equilibrium: true}
claims:
  - {id: settles, says: the densities settle near a steady state, check: stable(), expect: reproduced}
  - {id: level, says: the predator varies about, value: mean(y), paper: "1.5", expect: reproduced}
assumptions:
  - The paper names no scheme for this figure; the default is used.
