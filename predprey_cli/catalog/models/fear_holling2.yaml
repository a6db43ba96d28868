name: fear_holling2
title: Fear effect with Holling II predation
source: >-
  Roy and Alam (2020), Fear factor in a prey-predator system in deterministic and
  stochastic environment, Physica A 541, 123359, system (15)
species: {x: prey, y: predator}
# The paper gives no initial state. x = 0.4 follows from the 0.0763 of section 9.1.2.
initial: {x: 0.4, y: 0.2}
parameters:  # section 9.1.1
  r: {value: 2, meaning: growth rate of the prey, valid: r >= 0, scan: [0, 5]}
  f: {value: 0.04, meaning: level of fear, valid: f >= 0, scan: [0, 6]}
  b: {value: 0.5, meaning: competition among prey, valid: b >= 0, scan: [0.1, 2]}
  c1: {value: 0.6, meaning: rate of predation, valid: c1 >= 0}
  c2: {value: 0.4, meaning: rate of conversion into predators, valid: c2 >= 0}
  beta: {value: 2, meaning: handling time, valid: beta >= 0}
  d: {value: 0.03, meaning: death rate of the predator, valid: d >= 0, scan: [0, 0.2]}
  h: {value: 0.02, meaning: competition among predators, valid: h >= 0, scan: [0, 0.05]}
noise:
  sigma1: {value: 0, meaning: noise on the prey's growth, valid: sigma1 >= 0, scan: [0, 3]}
  sigma2: {value: 0, meaning: noise on the predator's death, valid: sigma2 >= 0, scan: [0, 2]}
parameter_sets:
  seasonal:  # section 9.1.2
    r: 0.8 + 0.1*sin(t)
    f: 5 + 0.5*sin(t)
    b: 0.22 + 0.1*sin(t)
    c1: 0.6 + 0.1*sin(t)
    c2: 0.6 + 0.1*sin(t)
    beta: 4 + 0.05*sin(t)
    d: 0.06 + 0.01*sin(t)
    h: 0.02 + 0.01*sin(t)
  fear_study:  # section 9.2, on the effect of fear
    r: 5 + 0.5*sin(t)
    f: 0
    b: 0.2 + 0.1*sin(t)
    c1: 0.7 + 0.1*sin(t)
    c2: 0.6 + 0.1*sin(t)
    beta: 4 + 0.06*sin(t)
    d: 0.02 + 0.01*sin(t)
    h: 0.04 + 0.01*sin(t)
    sigma1: sqrt(2*(0.02 + 0.01*sin(t)))
    sigma2: sqrt(2*(0.02 + 0.01*sin(t)))
definitions:
  fear: 1/(1 + f*y)
drift:
  x: r*x*fear - b*x^2 - c1*x*y/(1 + beta*x)
  y: -d*y - h*y^2 + c2*x*y/(1 + beta*x)
diffusion:
  x: sigma1*x*fear
  y: sigma2*y

quantities:
  # Theorem 4.2
  intake: inf(c2)*initial(x)/(1 + sup(beta)*initial(x))
  phi1: (sup(c2) - inf(d)*inf(beta))/(inf(beta)*inf(h))
  phi2: (intake - sup(d))/sup(h)
  least_growth: inf(r)/(1 + sup(f)*phi2)
  most_predation: sup(c1)*phi1/inf(beta)
  # Theorems 4.5 and 4.6. eH1 is exp(H1), and so on.
  E1: sup(c2 - d*beta)
  eH1: sup(r/b)
  eL1: inf(d)/E1
  E2: inf(c2*eH1 - d*beta*eL1 - d)
  eH2: sup(c2*eH1/b)
  eL2: E2/sup(h)
  least_mu_ratio: sup((r*f/(1 + f*eL2) + c1)/h)
  most_mu_ratio: inf((b - c1*eH2*beta/(1 + beta*eL1))/(c2 + c2*eH1*beta/(1 + beta*eL1)))
  # Sections 7 and 8. Each Upsilon is its mean over time.
  M1: max(((1 - inf(d) + sup(c2)/inf(beta))/2)^2/inf(h), initial(y))
  M2: max(8*((1/2 - inf(d) + sup(c2)/inf(beta) + sup(sigma2)^2/2)/3)^3/inf(h)^2, initial(y)^2)
  Upsilon1: mean(r - sup(sigma1)^2/(2*(1 + f*initial(y))^2))
  Upsilon2: mean(-d - sigma2^2/2)
  Upsilon3: mean(inf(r)/(1 + f*M1) - sigma1^2/2)
  predator_index: inf(b)*Upsilon2 + sup(c2)*Upsilon1
  noise_level: 2*max(sup(sigma1), sup(sigma2))^2
  margin: min(inf(r)/(1 + sup(f)*M1) - sup(c1)/inf(beta), inf(c2)/sup(beta) - sup(d))
conditions:
  theorem_3_3:
    source: Theorem 3.3
    applies: without_noise
    requires: c2*r/(b + beta*r) < d
    concludes: the state without predators is stable
  theorem_3_4:
    source: Theorem 3.4
    applies: without_noise
    requires: r/(1 + f*star(y)) - 2*b*star(x) - c1*star(y)/(1 + beta*star(x))^2 < 0
    concludes: coexistence is locally stable
  theorem_4_2:
    source: Theorem 4.2
    applies: without_noise
    requires: [intake > sup(d), least_growth > most_predation]
    concludes: uniform persistence
    bounds:
      least x: (least_growth - most_predation)/sup(b)
      most x: sup(r)/inf(b)
      least y: phi2
      most y: phi1
  theorem_4_5:
    source: Theorem 4.5
    applies: without_noise
    requires: [E1 > 0, E2 > 0]
    concludes: a positive periodic solution exists
  theorem_4_6:
    source: Theorem 4.6
    applies: without_noise
    requires: [E1 > 0, E2 > 0, least_mu_ratio < most_mu_ratio]
    concludes: the periodic solution attracts globally
    note: The last inequality says that some mu2/mu1 meets both [E4] and [E5].
  theorem_7_1:
    source: Theorem 7.1
    applies: with_noise
    concludes: the predator's moments are bounded
    bounds: {E y: M1, E y^2: M2}
  theorem_7_4_1:
    source: Theorem 7.4(1)
    applies: with_noise
    requires: Upsilon1 < 0
    concludes: the prey dies out
    note: Part (2) is the case of equality, in which the prey's time average tends to 0.
  theorem_7_4_3:
    source: Theorem 7.4(3)
    applies: with_noise
    requires: Upsilon3 > 0
    concludes: the prey is weakly persistent in the mean
  theorem_7_5_1:
    source: Theorem 7.5(1)
    applies: with_noise
    requires: predator_index < 0
    concludes: the predator dies out
    note: Part (2) is the case of equality, in which the predator's time average tends to 0.
  theorem_8_1:
    source: Theorem 8.1
    applies: with_noise
    requires: noise_level < margin
    concludes: stochastic permanence
