title: Fear starts cycles, and more fear stops them
caption: >-
  Equilibria and cycles against the level of fear. The lower panels magnify the first Hopf point.
model: fear_holling2
seed: 1
figure:
  - {type: bifurcation, param: f, range: [0, 6], species: x}
  - {type: bifurcation, param: f, range: [0, 6], species: y}
  - {type: bifurcation, param: f, range: [0.02, 0.08], species: x, title: near the first Hopf point}
  - {type: bifurcation, param: f, range: [0.02, 0.08], species: y, title: near the first Hopf point}
claims:
  - {id: prey, says: x* at f = 0.04, value: equilibrium(x), paper: "1.377", expect: reproduced}
  - {id: predator, says: y* at f = 0.04, value: equilibrium(y), paper: "5.838", expect: reproduced}
  - {id: alone, says: the prey alone settles at, value: "equilibrium(x, x)", paper: "4", expect: reproduced}
  - {id: intake, says: the predator's intake there, value: c2*r/(b + beta*r), paper: "0.177", expect: reproduced}
  - {id: stability, says: "at f = 0.04 coexistence is stable, and the prey alone is not", check: [stable(), unstable(x)], expect: reproduced}
  - {id: first_hopf, says: the first Hopf point in f, value: "hopf(f, 1)", paper: "0.049", expect: reproduced}
  - {id: second_hopf, says: the second Hopf point in f, value: "hopf(f, 2)", paper: "4.2", expect: differs}
assumptions:
  - The fear factor is 1/(1 + f y), as in the paper's systems (3) and (15).
