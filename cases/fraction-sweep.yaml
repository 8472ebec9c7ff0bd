# Glass fibres in epoxy at three fractions, each averaged over four random packings. Units: GPa.
domain: {box: [[0, 0], [1, 1]], cells: 12}
phases:
  epoxy: {material: {E: 3.5, nu: 0.35}}
  glass:
    material: {E: 72, nu: 0.22}
    region: {packing: {fraction: f, count: 5, gap: 0.2, seed: s}}
homogenize: periodic
solver: {rtol: 1e-3}
output: {fields: false}
sweep:
  parameters.f: [0.2, 0.35, 0.5]
  parameters.s: [1, 2, 3, 4]
