name: ratio_harvesting
title: Ratio-dependent Holling III predation with nonlinear harvesting
source: >-
  Lan, Fu, Wei and Zhang (2018), Dynamical analysis of a ratio-dependent predator-prey model
  with Holling III type functional response and nonlinear harvesting in a random
  environment, Advances in Difference Equations, systems (1.2) and (1.3)
species: {x: prey, y: predator}
initial: {x: 4.5, y: 9}
parameters:  # equation (7.1), with the harvest of Figure 1
  r1: {value: 0.5, meaning: growth rate of the prey, valid: r1 >= 0}
  a1: {value: 0.1, meaning: competition among prey, valid: a1 >= 0}
  b1: {value: 0.1, meaning: rate of predation, valid: b1 >= 0}
  m: {value: 4, meaning: half-saturation of capture, valid: m > 0}
  f1: {value: 0.06, meaning: catchability of the prey, valid: f1 >= 0, scan: [0, 0.8]}
  w1: {value: 1/6, meaning: saturation of the prey's harvest, valid: w1 >= 0}
  r2: {value: 0.5, meaning: growth rate of the predator, valid: r2 >= 0}
  b2: {value: 0.5, meaning: crowding of the predator, valid: b2 >= 0}
  k2: {value: 5, meaning: support that the predator has without prey, valid: k2 > 0}
  f2: {value: 0.06, meaning: catchability of the predator, valid: f2 >= 0, scan: [0, 0.8]}
  w2: {value: 1/6, meaning: saturation of the predator's harvest, valid: w2 >= 0}
noise:
  sigma1: {value: 0, meaning: noise on the prey's harvest, valid: sigma1 >= 0, scan: [0, 2]}
  sigma2: {value: 0, meaning: noise on the predator's harvest, valid: sigma2 >= 0, scan: [0, 2]}
parameter_sets:
  seasonal:  # equation (7.2)
    r1: 0.5 + 0.002*sin(t)
    a1: 0.1 + 0.002*sin(t)
    b1: 0.1 + 0.002*sin(t)
    m: 4 + 0.002*sin(t)
    f1: 0.06 + 0.002*sin(t)
    w1: 1/6 + 0.002*sin(t)
    r2: 0.5 + 0.002*sin(t)
    b2: 0.5 + 0.002*sin(t)
    k2: 5 + 0.002*sin(t)
    f2: 0.06 + 0.002*sin(t)
    w2: 1/6 + 0.002*sin(t)
drift:
  x: x*(r1 - a1*x - b1*x*y/(x^2 + m*y^2) - f1/(1 + w1*x))
  y: y*(r2 - b2*y/(k2 + x) - f2/(1 + w2*y))
diffusion:
  x: -sigma1*x/(1 + w1*x)
  y: -sigma2*y/(1 + w2*y)

quantities:
  prey_limit: 2*sqrt(a1*f1/w1) - a1/w1
  predator_limit: 2*sqrt(b2*f2/(k2*w2)) - b2/(k2*w2)
conditions:
  theorem_3_1:
    source: Theorems 3.1 and 3.2
    requires: min(r1, r2) - max(b1 + f2, f1) > max(sigma1^2, sigma2^2)/2
    concludes: stochastic permanence
    note: This says that the printed condition holds for some theta in (0, 2).
  theorem_4_1:
    source: Theorem 4.1
    requires: [f1 < r1 - b1/(2*sqrt(m)) - sigma1^2/2, f2 < r2 - sigma2^2/2]
    concludes: persistence in the mean
    bounds:
      least mean x: (r1 - b1/(2*sqrt(m)) - f1 - sigma1^2/2)/a1
      least mean y: k2*(r2 - f2 - sigma2^2/2)/b2
  theorem_4_2_i:
    source: Theorem 4.2(i)
    requires: [r1 < prey_limit, r2 > f2 + sigma2^2/2]
    concludes: the prey dies out and the predator persists
  theorem_4_2_ii:
    source: Theorem 4.2(ii)
    requires: [r1 < prey_limit, r2 < predator_limit]
    concludes: both species die out
  theorem_5_1:
    source: Theorem 5.1
    requires: [f1 < r1 - sigma1^2 - b1/(2*sqrt(m)), f2 < r2 - sigma2^2]
    concludes: there is one ergodic stationary distribution
  theorem_6_1:
    source: Theorem 6.1
    requires:
      - mean(r1 - f1 - sigma1^2 - b1/(2*sqrt(m))) > 0
      - mean(r2 - f2 - sigma2^2) > 0
    concludes: there is a positive periodic solution
