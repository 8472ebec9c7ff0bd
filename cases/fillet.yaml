# The peak stress at the fillet of a stepped bar in tension, to 1%. Units: mm, MPa.
# A quarter of the bar is carved from the box; no mesh, degree or solver tolerance is given.
# Check: with r = 1e-4 the corner is as good as sharp, and the run says that the peak has no bound.
parameters: {r: 2}
domain: {box: [[0, 0], [80, 20]], plane: stress}
phases:
  steel:
    material: {E: 210e3, nu: 0.3}
  air:
    material: void
    region:
      union:
        - box: [[40 + r, 10], [90, 30]]
        - box: [[40, 10 + r], [90, 30]]
        - circle: {center: [40 + r, 10 + r], radius: r}
boundary:
  xmin: {displacement: [0, null]}
  ymin: {displacement: [null, 0]}
  xmax: {traction: [100, 0]}
adapt: {goal: peaks, tolerance: 0.01}
