title: At k = 0.65 the species spiral in to coexistence
caption: The damped oscillation in time, and its later part in the phase plane.
model: fear_refuge_beddington
time: {end: 1500, burn_in: 1000, dt: 0.05, save_every: 0.25}
seed: 1
figure:
  - {type: time_series, equilibrium: true, window: [30, 1000]}
  - {type: phase_plane, window: [40, 1500]}
claims:
  - {id: prey, says: x*, value: equilibrium(x), paper: "3.003", expect: reproduced}
  - {id: predator, says: y*, value: equilibrium(y), paper: "6.399", expect: reproduced}
  - {id: alone, says: the prey alone settles at, value: "equilibrium(x, x)", paper: "200", expect: reproduced}
  - {id: stable, says: coexistence is stable, check: stable(), expect: reproduced}
assumptions:
  - The panels leave out a first burst of prey, which would flatten the rest.
