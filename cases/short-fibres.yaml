# Short glass fibres in polyamide, aligned by the flow along x. Units: µm, GPa.
# Check: E_x is near Halpin and Tsai's estimate for this aspect ratio and fraction, 5.4 GPa.
domain: {box: [[0, 0, 0], [100, 50, 50]], cells: [10, 5, 5]}
phases:
  polyamide: {material: {E: 3, nu: 0.4}}
  glass:
    material: {E: 72, nu: 0.22}
    region: {packing: {fraction: 0.1, count: 4, aspect: 5, direction: [1, 0, 0], gap: 0.5}}
homogenize: periodic
solver: {rtol: 1e-3}
