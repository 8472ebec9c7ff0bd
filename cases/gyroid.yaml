# The stiffness of a printed titanium gyroid with 30% solid. Units: mm, GPa.
# Check: the bulk modulus (C11 + 2 C12)/3 is at most Hashin and Shtrikman's 14.45 GPa. The sheets of
# a minimal surface carry a pressure almost without bending, and so come close to that.
domain: {box: [[0, 0, 0], [5, 5, 5]], cells: 6}
phases:
  air: {material: void}
  titanium:
    material: {E: 114, nu: 0.34}
    region: {lattice: {kind: gyroid, fraction: 0.3}}
homogenize: periodic
method: {degree: 2}
solver: {rtol: 1e-3}
