title: Fear destabilises coexistence at a Hopf point
caption: Equilibria and cycles against the level of fear.
model: fear_refuge_beddington
seed: 1
cases:
  default: {}
  above: {parameters: {k: 0.8}}
figure:
  - {type: bifurcation, param: k, range: [0.5, 1], species: x}
  - {type: bifurcation, param: k, range: [0.5, 1], species: y}
claims:
  - {id: hopf, says: the Hopf point in k, value: hopf(k), paper: "0.7224", expect: differs}
  - {id: switch, says: coexistence is stable below it and unstable above, check: [stable(), unstable()@above], expect: reproduced}
assumptions:
  - The Jacobian is derived from the equations; the printed one has different signs.
