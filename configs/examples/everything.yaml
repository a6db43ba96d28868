# Seasons, two delays, correlated noise, and two kinds of jump in one model.
title: Seasons, delays, correlated noise and catastrophes
model:
  species: {x: prey, y: predator}
  initial: {x: 1, y: 0.4}
  parameters: {r: 1 + 0.5*sin(2*pi*t), K: 2, a: 1, e: 0.6, m: 0.3, tau1: 0.35, tau2: 1.23}
  noise: {s1: 0.15, s2: 0.1, rho: 0.6}
  drift:
    x: r*x*(1 - x(t - tau1)/K) - a*x*y/(1 + x)
    y: e*a*x(t - tau2)*y(t - tau2)/(1 + x(t - tau2)) - m*y - 0.05*y^2
  diffusion:
    x: {W1: s1*x}
    y: {W1: rho*s2*y, W2: sqrt(1 - rho^2)*s2*y}
  jumps:
    - {rate: 0.03, size: {x: -0.6, y: -0.3}, compensated: false}
    - {rate: 0.5, mark: "normal(0, 0.1)", size: {x: exp(mark) - 1}, compensated: true}
time: {end: 200, burn_in: 50}
seed: 1
