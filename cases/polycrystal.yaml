# The stiffness of polycrystalline copper, from Voronoi grains turned at random. Units: µm, GPa.
# Check: a cubic crystal has the bulk modulus (C11 + 2 C12)/3 = 137.5 however it is turned, and so
# has the polycrystal. Its mean shear modulus is near the self-consistent 48.0.
domain: {box: [[0, 0, 0], [100, 100, 100]]}
phases:
  copper:
    material: {C11: 168.3, C12: 122.1, C44: 75.7}
    grains: {voronoi: {count: 20}, seed: 1}
homogenize: periodic
adapt: {goal: stiffness, tolerance: 0.01}
