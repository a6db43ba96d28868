title: Under weak noise the stationary distributions are nearly normal
caption: One path of each species, and the stationary histograms of 256.
model: ratio_harvesting
noise: {sigma1: 0.02, sigma2: 0.02}
scheme: milstein
time: {end: 500, burn_in: 50}
seed: 1
cases:
  default: {}
  strong: {noise: {sigma1: 0.2, sigma2: 0.2}, paths: 64}
figure:
  - {type: time_series, species: x, cases: default, equilibrium: true}
  - {type: histogram, species: x, cases: default, equilibrium: true}
  - {type: time_series, species: y, cases: default, equilibrium: true}
  - {type: histogram, species: y, cases: default, equilibrium: true}
claims:
  - {id: prey_level, says: x*, value: equilibrium(x), paper: "4.55", expect: reproduced}
  - {id: predator_level, says: y*, value: equilibrium(y), paper: "9.08", expect: reproduced}
  - {id: prey_mean, says: the prey's mean, value: mean(x), paper: "4.55", expect: reproduced}
  - {id: predator_mean, says: the predator's mean, value: mean(y), paper: "9.08", expect: reproduced}
  - {id: normal, says: the distributions are normal, check: [abs(skewness(x)) < 0.2, abs(skewness(y)) < 0.2], expect: reproduced}
  - {id: conditions, says: "Theorems 3.1, 4.1 and 5.1 apply", check: [holds(theorem_3_1), holds(theorem_4_1), holds(theorem_5_1)], expect: reproduced}
  - {id: narrower, says: they are narrower than in Figure 2, check: [sd(x) < sd(x)@strong, sd(y) < sd(y)@strong], expect: reproduced}
assumptions:
  - '"Normal" is read as a skewness below 0.2 in size.'
  - Milstein's term is derived from the equations, so it has (1 + w x)^3 where the paper's has the square.
