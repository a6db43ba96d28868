# The smallest noisy model. Its stationary law is a Gamma law, which is drawn over the histogram.
title: Logistic growth under white noise
model:
  species: {N: population}
  parameters: {r: 1, K: 100}
  noise: {sigma: 0.5}
  drift: {N: r*N*(1 - N/K)}
  diffusion: {N: sigma*N}
initial: {N: 5}
time: {end: 200, burn_in: 20}
seed: 1
claims:
  - {id: mean, says: the mean is K(1 - sigma^2/(2r)), value: mean(N), paper: "87.5", expect: reproduced}
