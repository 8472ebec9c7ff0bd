# The stiffness of aluminium with particles and pores, from a segmented CT scan. Units: µm, GPa.
# ct-scan.tif is synthetic: 64 slices of 64 x 64 voxels, whose size of 0.5 µm is in the file.
# Its labels are 0 for a pore, 1 for aluminium and 2 for silicon carbide.
# Check: the bodies are nearly round and well apart, so Mori and Tanaka's estimate holds for the
# bulk modulus, which is the mean of the stiffness's upper left 3 x 3 entries.
domain: {image: ct-scan.tif}
phases:
  aluminium:
    material: {E: 70, nu: 0.33}
  carbide:
    region: {image: {file: ct-scan.tif, value: 2}}
    material: {E: 410, nu: 0.14}
  pores:
    region: {image: {file: ct-scan.tif, value: 0}}
    material: void
homogenize: periodic
adapt: {goal: stiffness, tolerance: 0.02}
