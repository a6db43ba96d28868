title: With these parameters the prey cycles
caption: The equilibrium (0.97, 2.12) is unstable, and the path follows a limit cycle about it.
model: additional_food
noise: {sigma1: 0.005, sigma2: 0.005}
time: {end: 200, dt: 0.002, burn_in: 50}
paths: 128
seed: 1
figure:
  - {type: time_series, species: x, equilibrium: true}
  - {type: phase_plane}
claims:
  - {id: settles, says: the densities settle near a steady state, check: stable(), expect: differs}
  - {id: level, says: the steady prey density, value: equilibrium(x), paper: "2.2", expect: differs, note: The predator's is 2.12.}
assumptions:
  - The paper names no scheme for this figure; the default is used.
