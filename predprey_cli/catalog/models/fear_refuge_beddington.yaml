name: fear_refuge_beddington
title: Fear and a prey refuge, with Beddington-DeAngelis predation and Lévy jumps
source: >-
  Xue, Shao and Cui (2023), Impact of fear and Beddington-DeAngelis functional response in a
  predator-prey model, International Journal of Mathematics, Statistics and Operations
  Research 3(1), 65-88, system (3.1)
species: {x: prey, y: predator}
initial: {x: 0.6, y: 0.6}
parameters:  # equation (4.1)
  alpha: {value: 2, meaning: growth rate of the prey, valid: alpha >= 0}
  k: {value: 0.65, meaning: level of fear, valid: k >= 0, scan: [0, 2]}
  b: {value: 0.01, meaning: competition among prey, valid: b >= 0}
  c1: {value: 0.6, meaning: rate of predation, valid: c1 >= 0}
  c2: {value: 0.3, meaning: rate of conversion into predators, valid: c2 >= 0}
  m: {value: 0.01, meaning: share of the prey in the refuge, valid: 0 <= m < 1, scan: [0, 0.99]}
  a1: {value: 1.3, meaning: saturation by prey, valid: a1 >= 0}
  a2: {value: 0.9, meaning: interference among predators, valid: a2 >= 0}
  d: {value: 0.02, meaning: death rate of the predator, valid: d >= 0}
  e: {value: 0.01, meaning: competition among predators, valid: e >= 0}
  lam: {value: 1, meaning: rate of jumps, valid: lam >= 0}
noise:
  sigma1: {value: 0, meaning: white noise on the prey, valid: sigma1 >= 0, scan: [0, 3]}
  sigma2: {value: 0, meaning: white noise on the predator, valid: sigma2 >= 0, scan: [0, 2]}
  gamma1: {value: 0, meaning: relative jump of the prey, valid: gamma1 > -1, scan: [0, 5]}
  gamma2: {value: 0, meaning: relative jump of the predator, valid: gamma2 > -1, scan: [0, 2]}
definitions:
  encounters: (1 - m)*x*y/(1 + a1*(1 - m)*x + a2*y)
drift:
  x: alpha*x/(1 + k*y) - b*x^2 - c1*encounters
  y: -d*y - e*y^2 + c2*encounters
diffusion:
  x: sigma1*x
  y: sigma2*y
jumps:
  - {rate: lam, size: {x: gamma1, y: gamma2}, compensated: true}

quantities:
  # Theorems 2.2 to 2.4
  K: alpha/b
  L: (c2 - a1*d)/(a1*e)
  M: alpha/(b*(1 + k*L)) - c1*(1 - m)/(b*a2)
  N: (1 - m)*c2*M/(e*(1 + a1*(1 - m)*M + a2*L)) - d/e
  P: (c2 - a1*d)*((1 - m)*M - a2*d/(a1*e))
  # Section 2.4. D is also p(x, y) at the origin.
  D: 1 + a1*(1 - m)*star(x) + a2*star(y)
  J11: alpha/(1 + k*star(y)) - 2*b*star(x) + c1*(1 - m)*star(y)*(1 + a2*star(y))/D^2
  u: c1*(1 + a1*(1 - m)^2*star(x))/(c2*(1 + a2*(1 - m)*star(y)))
  prey_term: b - c1*a1*(1 - m)^2*star(y)/D
  least_product: min(prey_term*(e + c2*a2*(1 - m)*star(x)/D), b*e)
  # Section 3
  K2: lam*max(gamma1 - ln(1 + gamma1), gamma2 - ln(1 + gamma2))
  M1: (1 + alpha)^2/(4*b)
  M2: (1 + c2/a1)^2/(4*e)
  prey_losses: c1*(1 - m)/a2 + sigma1^2/2 + K2
  prey_gain: alpha/(1 + k*M2)
conditions:
  theorem_2_1:
    source: Theorem 2.1
    applies: without_noise
    concludes: solutions are ultimately bounded
    bounds: {most x + y: (alpha + 1)^2/(4*b) + (1 - d)^2/(4*e)}
  theorem_2_2:
    source: Theorem 2.2
    applies: without_noise
    requires: c2 > a1*d
    concludes: each species is ultimately bounded
    bounds: {most x: K, most y: L}
  theorem_2_3:
    source: Theorem 2.3
    applies: without_noise
    requires: [a2 > c1*(1 - m)*(1 + k*L)/alpha, P > d]
    concludes: strong persistence
    bounds: {least x: M, least y: N}
  theorem_2_4_p1:
    source: Theorem 2.4, P1
    applies: without_noise
    requires: [c2 - a1*d > 0, P > d]
    concludes: permanence
    note: The text has c2 - a1 d with no inequality; it is read as positive.
  theorem_2_4_p2:
    source: Theorem 2.4, P2
    applies: without_noise
    requires: [a2*d/(a1*e) < (1 - m)*M, P > d]
    concludes: permanence
  theorem_2_5:
    source: Theorem 2.5
    applies: without_noise
    requires: m >= 1 - b*d/(alpha*c2)
    concludes: the state without predators is globally stable
  section_2_4:
    source: Section 2.4
    applies: without_noise
    requires: J11 < 0
    concludes: coexistence is locally stable
    note: J11 is as printed. In the true Jacobian its last term has a minus sign.
  theorem_2_6:
    source: Theorem 2.6
    applies: without_noise
    requires: [c2 - a1*d > 0, P > d, prey_term > 0, (k*alpha/(1 + k*star(y)))^2 < 4*u*least_product]
    concludes: coexistence is globally stable
    note: The inequalities must hold at every (x, y); they are taken where they are tightest.
  theorem_3_2:
    source: Theorem 3.2
    applies: with_noise
    concludes: the moments are ultimately bounded
    bounds:
      E x: M1
      E y: M2
      E x^2: (2/3)^3*((1 + lam*gamma1^2)/2 + alpha + sigma1^2/2)^3/b^2
      E y^2: (2/3)^3*((1 + lam*gamma2^2)/2 + c2/a1 + sigma2^2/2)^3/e^2
  theorem_3_3:
    source: Theorem 3.3
    applies: with_noise
    requires: [alpha < sigma1^2/2, c2/a1 < d + sigma2^2/2]
    concludes: both species die out exponentially
  theorem_3_4:
    source: Theorem 3.4
    applies: with_noise
    requires: prey_losses < prey_gain
    concludes: the prey is persistent in the mean
    bounds: {least mean x: (prey_gain - prey_losses)/b}
    note: K2 takes its least allowed value.
