# Every setting of a run, with its model. `predprey run resolved.yaml` repeats it.
format: 1
name: das2018/fig8_noisy_food
title: Weak noise on the food changes almost nothing
caption: As Figure 5, with white noise added to A in each Euler step. The prey stays slightly ahead.
model:
  name: additional_food
  title: Additional food for the predator
  source: Das and Samanta (2018), Stochastic prey-predator model with additional food for predator, Physica
    A, system (11)
  species:
    x: prey
    y: predator
  initial:
    x: 4
    y: 2
  parameters:
    r:
      value: 2
      meaning: growth rate of the prey
      valid: r >= 0
    theta:
      value: 0.514
      meaning: competition among prey
      valid: theta >= 0
      scan:
      - 0.3
      - 2.5
    c:
      value: 1.4
      meaning: greatest rate of predation
      valid: c >= 0
    d:
      value: 1
      meaning: half-saturation density
      valid: d > 0
    beta:
      value: 0.5
      meaning: handling time of the food against the prey's
      valid: beta >= 0
    kappa:
      value: 0.02
      meaning: how readily the food is found
      valid: kappa >= 0
      scan:
      - 0.0
      - 1.0
    A:
      value: 1
      meaning: amount of additional food
      valid: A >= 0
      scan:
      - 0.0
      - 50.0
    b:
      value: 1
      meaning: greatest birth rate of the predator
      valid: b >= 0
    l:
      value: 0.5
      meaning: death rate of the predator
      valid: l >= 0
      scan:
      - 0.2
      - 1.0
  noise:
    sigma1:
      value: 0
      meaning: noise on the prey's growth
      valid: sigma1 >= 0
      scan:
      - 0.0
      - 3.0
    sigma2:
      value: 0
      meaning: noise on the predator's death
      valid: sigma2 >= 0
      scan:
      - 0.0
      - 2.0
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
      requires:
      - r < sigma1^2/2
      - b*kappa*A/(d + beta*kappa*A) < l + sigma2^2/2
      concludes: both species die out
    theorem_4_2:
      source: Theorem 4.2
      applies: with_noise
      requires:
      - sigma2^2 > most_births - l
      concludes: the predator dies out
      note: "As printed. It\xF4's formula gives sigma2^2/2."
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
      requires:
      - most_births < l
      concludes: the predator's moments are bounded, and paths are uniformly continuous
      bounds:
        E y: initial(y)
        E y^2: initial(y)^2
      note: For p <= 2 the second condition follows from this one.
    theorem_5_3:
      source: Theorem 5.3
      applies: with_noise
      requires:
      - most_births < l
      - spare_growth >= 0
      concludes: the prey's mean is bounded below
      bounds:
        least E x: spare_growth^2/(4*theta)
      note: For p = 1.
    theorem_5_4:
      source: Theorem 5.4
      applies: with_noise
      requires:
      - r > sigma1^2/2
      - l + sigma2^2/2 < least_births
      concludes: persistence in the mean
      bounds:
        least mean y: theta*(least_births - l - sigma2^2/2)/(b*c)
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
parameters:
  r: 2
  theta: 1
  c: 1.8
  d: 1
  beta: 0.5
  kappa: 0.02
  A:
    value: 1
    white_noise: 0.005
  b: 0.95
  l: 0.5
noise:
  sigma1: 0.005
  sigma2: 0.005
initial:
  x: 4
  y: 2
scheme: euler_maruyama
time:
  end: 300.0
  dt: 0.01
  burn_in: 50.0
  save_every: 0.15
paths: 256
seed: 1
extinction_threshold: 1.0e-06
output:
  paths: 5
  band_paths: 256
  bins: 60
  histogram_samples: 262144
cases:
  default: {}
figure:
  panels:
  - type: time_series
    window:
    - 0.0
    - 100.0
  - type: histogram
claims:
- id: dominates
  says: the predator dominates the prey
  check:
  - mean(y) > mean(x)
  expect: differs
assumptions:
- "White noise in a denominator makes no It\xF4 equation. A is A + 0.005 \u03BE/sqrt(dt) in each step,\
  \ so the result depends on dt, which the paper omits. The means are the same at 0.01 and 0.001."
- '"Dominates" is read as a higher time average.'
