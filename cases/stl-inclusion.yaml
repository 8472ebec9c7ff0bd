# A precipitate from an STL file, too large for its place in a nickel alloy. Units: nm, MPa.
# grain.stl has 320 facets and fills f = 0.11472 of the box, whose sides may only slide.
# Check: with equal moduli the hydrostatic stress in it is uniform whatever its shape, and equals
# -3 K misfit (4G + 3K f)/(4G + 3K) = -479.7 MPa. phases.precipitate gives it twice: as a third of
# the trace of mean_stress, and as K (trace of mean_strain - 3 misfit). The stress jumps along every
# edge between facets, which no mesh coarser than the facets resolves, and so the report warns. The
# two values err by under 2%, in opposite directions.
parameters: {misfit: 2e-3}
domain: {box: [[0, 0, 0], [100, 100, 100]], cells: 8}
phases:
  matrix:
    material: {K: 180e3, G: 80e3}
  precipitate:
    region: {stl: grain.stl}
    material: {K: 180e3, G: 80e3}
    eigenstrain: [[misfit, 0, 0], [0, misfit, 0], [0, 0, misfit]]
boundary:
  all: {normal_displacement: 0}
