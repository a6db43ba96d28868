name: fear_defence_delay
title: Fear and self-defence, with a digestion delay
source: >-
  Li, Liu and Wei (2021), The impact of fear factor and self-defence on the dynamics of
  predator-prey model with digestion delay, Mathematical Biosciences and Engineering,
  system (1.3)
species: {x: prey, y: predator}
initial: {x: 0.2, y: 0.1}
parameters:  # equation (4.1); k and theta are those of Figure 1(b)
  r: {value: 0.03, meaning: birth rate of the prey, valid: r >= 0}
  d1: {value: 0.01, meaning: death rate of the prey, valid: d1 >= 0}
  d2: {value: 0.04, meaning: death rate of the predator, valid: d2 >= 0}
  a: {value: 0.01, meaning: competition among prey, valid: a >= 0}
  h: {value: 0.01, meaning: competition among predators, valid: h >= 0}
  c: {value: 0.5, meaning: efficiency of conversion, valid: c >= 0}
  c1: {value: 0.1, meaning: how much fear lowers predation, valid: c1 >= 0}
  c2: {value: 0.1, meaning: how much fear lowers births, valid: c2 >= 0}
  p: {value: 0.5, meaning: rate of predation, valid: p >= 0}
  q: {value: 0.6, meaning: saturation of predation, valid: q >= 0}
  k: {value: 20, meaning: level of fear, valid: k >= 0, scan: [0, 40]}
  theta: {value: 0.01, meaning: level of self-defence, valid: theta >= 0, scan: [0, 0.05]}
  tau: {value: 1, meaning: digestion delay, valid: tau >= 0, scan: [0, 30]}
noise:
  sigma1: {value: 0, meaning: noise on the prey's death, valid: sigma1 >= 0, scan: [0, 0.4]}
  sigma2: {value: 0, meaning: noise on the predator's death, valid: sigma2 >= 0, scan: [0, 0.4]}
definitions:
  attack: p/(1 + c1*k)
drift:
  x: x*(r/(1 + c2*k*y) - d1 - a*x - attack*y/(1 + q*x))
  y: c*attack*x(t - tau)*y(t - tau)/(1 + q*x(t - tau)) - h*y^2 - d2*y - theta*x*y
diffusion:
  x: sigma1*x
  y: sigma2*y

quantities:
  xs: star(x)
  ys: star(y)
  x1: (r - d1)/a
  # Section 4
  theta_star: a/(a + q*(r - d1))*(c*attack - a*d2/(r - d1) - d2*q)
  k_star: (a*c*p*(r - d1)/(a^2*d2 + theta*q*(r - d1)^2 + a*(d2*q + theta)*(r - d1)) - 1)/c1
  # Equation (2.1)
  J11: r/(1 + c2*k*ys) - d1 - 2*a*xs - attack*ys/(1 + q*xs)^2
  J12: -r*c2*k*xs/(1 + c2*k*ys)^2 - attack*xs/(1 + q*xs)
  J21: -theta*ys
  J22: -2*h*ys - d2 - theta*xs
  K21: c*attack*ys/(1 + q*xs)^2
  K22: c*attack*xs/(1 + q*xs)
  detJ: J11*J22 - J12*J21
  cross: J12*K21 - J11*K22
  Phi1: detJ - cross
  Phi2: detJ + cross
  # Equations (2.7) and (2.9)
  middle: J11^2 + J22^2 - K22^2 + 2*J12*J21
  omega0: sqrt((sqrt(middle^2 - 4*(detJ^2 - cross^2)) - middle)/2)
  tau0: >-
    acos(((detJ - omega0^2)*cross - omega0^2*K22*(J11 + J22))/(omega0^2*K22^2 + cross^2))/omega0
  # Theorem 3.3
  prey_room: d1 + a*xs/2 + a/q - r
  predator_room: d2 + h*ys
  omega1: (c*attack)^2/(a*xs*h*(1 + q*xs)^2)
  omega4: h*q/(3*c*attack)
  omega3: (2*omega1*attack*xs/q + c*attack/q + theta*xs + omega4*theta*xs*ys)/d2
  omega2: >-
    (omega1*(c2*k*r*xs*ys/(1 + c2*k*ys) + 2*attack*ys/q + c2*k*r*ys/(q*(1 + c2*k*ys)))
    + omega3*c*r + c*attack*ys/(1 + q*xs) + theta*ys + omega4*theta*ys^2)/r
  N: >-
    omega1*(r*xs^2/(1 + c2*k*ys) + r*xs/(q*(1 + c2*k*ys)) + sigma1^2*xs^2 + sigma1^2*xs/(2*q))
    + omega2*r^2/a + sigma2^2*ys/2 + omega4*(sigma2^2*ys^2 + 3*c*attack*ys^2/(2*q))
  M: min(omega1*(prey_room - sigma1^2), omega4*(predator_room - sigma2^2))
conditions:
  theorem_2_1_origin:
    source: Theorem 2.1, E0
    applies: without_noise
    requires: r < d1
    concludes: the empty state is stable
  theorem_2_1:
    source: Theorem 2.1, E1
    applies: without_noise
    requires: [r > d1, c*attack < d2/x1 + theta*q*x1 + d2*q + theta]
    concludes: the state without predators is stable
  H1:
    source: (H1), Theorem 2.2(I)
    applies: without_noise
    requires: Phi1 < 0
    concludes: coexistence is unstable for every delay
  H2:
    source: (H2)
    applies: without_noise
    requires: [Phi1 > 0, J11 < h*ys]
    concludes: coexistence is stable without delay
  H3:
    source: (H3), Theorem 2.2(III)
    applies: without_noise
    requires: [Phi1 > 0, J11 > h*ys]
    concludes: coexistence is unstable for every delay
  H4:
    source: (H4)
    applies: without_noise
    requires: Phi2 > 0
    concludes: with (H2) or (H3), no root crosses as the delay grows
  H5:
    source: (H5)
    applies: without_noise
    requires: Phi2 < 0
    concludes: with (H2) or (H3), roots cross as the delay grows
  theorem_2_2_i:
    source: Theorem 2.2(II)(i)
    applies: without_noise
    requires: [Phi1 > 0, J11 < h*ys, Phi2 > 0]
    concludes: coexistence is stable for every delay
  theorem_2_2_ii:
    source: Theorem 2.2(II)(ii)
    applies: without_noise
    requires: [Phi1 > 0, J11 < h*ys, Phi2 < 0]
    concludes: coexistence is stable up to a Hopf point at tau0
    bounds: {tau0: tau0}
  theorem_3_2:
    source: Theorem 3.2
    applies: with_noise
    requires: r - d1 > sigma1^2
    concludes: paths swing about the state without predators
    bounds:
      mean squared distance: >-
        (c*r*x1 + 3*c*sigma1^2*x1/4 + a*c^2*attack*x1^3/d2)/min(c*(r - d1 - sigma1^2)/(2*x1), h)
  theorem_3_3:
    source: Theorem 3.3
    applies: with_noise
    requires: [sigma1^2 < prey_room, sigma2^2 < predator_room]
    concludes: paths swing about coexistence
    bounds: {mean squared distance: N/M}
