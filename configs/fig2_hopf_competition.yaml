title: Competition among predators stops the cycles
caption: >-
  Equilibria and cycles against h at f = 0.04. The Hopf point is subcritical, with a fold of
  cycles just beside it. The lower panels are at f = 0.5, where the Hopf point is the printed one.
model: fear_holling2
seed: 1
cases:
  default: {}
  more_fear: {parameters: {f: 0.5}}
  below: {parameters: {h: 0.015}}
  above: {parameters: {h: 0.04}}
figure:
  - {type: bifurcation, param: h, range: [0.005, 0.05], species: x, title: f = 0.04}
  - {type: bifurcation, param: h, range: [0.005, 0.05], species: y, title: f = 0.04}
  - {type: bifurcation, param: h, range: [0.005, 0.05], species: x, cases: more_fear, title: f = 0.5}
  - {type: bifurcation, param: h, range: [0.005, 0.05], species: y, cases: more_fear, title: f = 0.5}
claims:
  - id: hopf
    says: the Hopf point in h
    value: hopf(h)
    paper: "0.032"
    expect: differs
    note: The printed value fits f = 0.5, in panels (c) and (d).
  - {id: switch, says: coexistence is unstable at low h and stable at high h, check: [unstable()@below, stable()@above], expect: reproduced}
assumptions:
  - Low and high h are taken as 0.015 and 0.04.
