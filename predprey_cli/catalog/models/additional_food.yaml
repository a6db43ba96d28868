name: additional_food
title: Additional food for the predator
source: >-
  Das and Samanta (2018), Stochastic prey-predator model with additional food for predator,
  Physica A, system (11)
species: {x: prey, y: predator}
initial: {x: 4, y: 2}
parameters:  # equation (33)
  r: {value: 2, meaning: growth rate of the prey, valid: r >= 0}
  theta: {value: 0.514, meaning: competition among prey, valid: theta >= 0, scan: [0.3, 2.5]}
  c: {value: 1.4, meaning: greatest rate of predation, valid: c >= 0}
  d: {value: 1, meaning: half-saturation density, valid: d > 0}
  beta: {value: 0.5, meaning: handling time of the food against the prey's, valid: beta >= 0}
  kappa: {value: 0.02, meaning: how readily the food is found, valid: kappa >= 0, scan: [0, 1]}
  A: {value: 1, meaning: amount of additional food, valid: A >= 0, scan: [0, 50]}
  b: {value: 1, meaning: greatest birth rate of the predator, valid: b >= 0}
  l: {value: 0.5, meaning: death rate of the predator, valid: l >= 0, scan: [0.2, 1]}
noise:
  sigma1: {value: 0, meaning: noise on the prey's growth, valid: sigma1 >= 0, scan: [0, 3]}
  sigma2: {value: 0, meaning: noise on the predator's death, valid: sigma2 >= 0, scan: [0, 2]}
definitions:
  handling: d + x + beta*kappa*A
drift:
  x: x*(r - theta*x - c*y/handling)
  y: y*(b*(x + kappa*A)/handling - l)
diffusion:
  x: sigma1*x
  y: -sigma2*y

quantities:
  most_births: b + b/beta
  spare_growth: r - c*initial(y)
  least_births: b*spare_growth^2/(4*theta*(d + beta*kappa*A))
conditions:
  theorem_4_1:
    source: Theorem 4.1
    applies: with_noise
    requires: [r < sigma1^2/2, b*kappa*A/(d + beta*kappa*A) < l + sigma2^2/2]
    concludes: both species die out
  theorem_4_2:
    source: Theorem 4.2
    applies: with_noise
    requires: sigma2^2 > most_births - l
    concludes: the predator dies out
    note: As printed. Itô's formula gives sigma2^2/2.
  theorem_5_1_prey:
    source: Theorem 5.1, prey
    applies: with_noise
    concludes: the prey's moments are bounded
    bounds:
      E x: max((1 + r)^2/(4*theta), initial(x))
      E x^2: max(8*((1/2 + r + sigma1^2/2)/3)^3/theta^2, initial(x)^2)
  theorem_5_1_predator:
    source: Theorems 5.1 and 5.2
    applies: with_noise
    requires: most_births < l
    concludes: the predator's moments are bounded, and paths are uniformly continuous
    bounds: {E y: initial(y), E y^2: initial(y)^2}
    note: For p <= 2 the second condition follows from this one.
  theorem_5_3:
    source: Theorem 5.3
    applies: with_noise
    requires: [most_births < l, spare_growth >= 0]
    concludes: the prey's mean is bounded below
    bounds: {least E x: spare_growth^2/(4*theta)}
    note: For p = 1.
  theorem_5_4:
    source: Theorem 5.4
    applies: with_noise
    requires: [r > sigma1^2/2, l + sigma2^2/2 < least_births]
    concludes: persistence in the mean
    bounds: {least mean y: theta*(least_births - l - sigma2^2/2)/(b*c)}
    note: As printed. It depends on the predator's initial density.
  theorem_5_5:
    source: Theorem 5.5
    applies: with_noise
    requires:
      - most_births < l
      - spare_growth + sigma1^2/2 >= 0
      - r < spare_growth^2/2
      - 2*b + b*kappa*A < l
    concludes: solutions attract globally in the mean
    note: For p = 2.
