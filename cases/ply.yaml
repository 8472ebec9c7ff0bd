# A carbon/epoxy ply's 6×6 stiffness and expansion, from two datasheets. Units: GPa, 1/K.
# Check: along the fibres, E_z is at least the rule of mixtures, 139.4 GPa, and hardly more.
domain: {box: [[0, 0], [1, 1]], plane: generalized}
phases:
  epoxy: {material: {E: 3.5, nu: 0.35, alpha: 60e-6}}
  carbon:
    material: {E1: 230, E2: 15, G12: 15, G23: 7, nu12: 0.2, alpha: [-0.5e-6, 10e-6, 10e-6]}
    orientation: {axis1: [0, 0, 1]}
    region: {packing: {fraction: 0.6, count: 30, seed: 1}}
homogenize: periodic
adapt: {goal: stiffness, tolerance: 1e-4}
