title: Under stronger noise the stationary distributions widen
caption: One path of each species, and the stationary histograms of 256.
model: ratio_harvesting
noise: {sigma1: 0.2, sigma2: 0.2}
scheme: milstein
time: {end: 1000, burn_in: 50, save_every: 0.25}
seed: 1
figure:
  - {type: time_series, species: x, band: true, equilibrium: true, window: [0, 500]}
  - {type: histogram, species: x, equilibrium: true}
  - {type: time_series, species: y, band: true, equilibrium: true, window: [0, 500]}
  - {type: histogram, species: y, equilibrium: true}
claims:
  - {id: prey, says: "the prey lies within (2, 7)", check: ["quantile(x, 0.005) > 2", "quantile(x, 0.995) < 7"], expect: reproduced}
  - {id: predator, says: "the predator lies within (6, 12)", check: ["quantile(y, 0.005) > 6", "quantile(y, 0.995) < 12"], expect: reproduced}
  - {id: conditions, says: "Theorems 3.1, 4.1 and 5.1 apply", check: [holds(theorem_3_1), holds(theorem_4_1), holds(theorem_5_1)], expect: reproduced}
assumptions:
  - '"Within" is read as for 99% of the time.'
