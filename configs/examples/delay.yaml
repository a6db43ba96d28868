# Hutchinson's equation. It starts to cycle at r*tau = pi/2.
# Try: predprey bifurcate examples/delay --param tau
title: A delay makes logistic growth overshoot
model:
  species: {N: population}
  parameters: {r: 1, K: 100, tau: {value: 1, scan: [0, 3]}}
  drift: {N: r*N*(1 - N(t - tau)/K)}
  history: {N: 20*exp(t)}
time: {end: 60}
cases:
  damped: {parameters: {tau: 1.2}}
  cycling: {parameters: {tau: 1.8}}
claims:
  - {id: hopf, says: the critical delay, value: hopf(tau), paper: pi/2, expect: reproduced}
