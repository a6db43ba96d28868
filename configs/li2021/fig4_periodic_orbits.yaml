title: The two delay cycles in the plane
caption: The cycles of Figures 2 and 3 once the start is forgotten, each about its unstable equilibrium.
model: fear_defence_delay
seed: 1
cases:
  a: {parameters: {k: 10, tau: 10}, time: {end: 20000, dt: 0.5, burn_in: 16000, save_every: 2}}
  b: {parameters: {theta: 1e-4, tau: 230}, time: {end: 400000, dt: 2, burn_in: 390000, save_every: 10}}
figure:
  - {type: phase_plane, cases: a, window: [19000, 20000], title: "k = 10, τ = 10"}
  - {type: phase_plane, cases: b, window: [398000, 400000], title: "θ = 0.0001, τ = 230"}
claims:
  - {id: a, says: a periodic orbit in (a), check: [unstable(), swing(x) > mean(x)/10], expect: reproduced}
  - {id: b, says: a periodic orbit in (b), case: b, check: [unstable(), swing(x) > mean(x)/100], expect: reproduced}
assumptions:
  - The history is constant at (0.2, 0.1).
