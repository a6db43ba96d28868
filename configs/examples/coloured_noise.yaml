# Noise inside a parameter, through a variable. u is an Ornstein-Uhlenbeck process with unit
# variance, and tanh keeps the carrying capacity between K(1 - a) and K(1 + a).
title: A carrying capacity that follows coloured noise
model:
  species: {N: population}
  variables: {u: environment}
  parameters: {r: 1, K: 100, a: 0.6, memory: 5}
  definitions:
    capacity: K*(1 + a*tanh(u))
  drift:
    N: r*N*(1 - N/capacity)
    u: -u/memory
  diffusion:
    u: sqrt(2/memory)
initial: {N: 100}
time: {end: 200, burn_in: 20}
seed: 1
