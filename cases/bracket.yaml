# An aluminium bracket from a STEP file, bolted at two holes and pulled at its eye. In mm, N and MPa.
# Check: by symmetry, each bolt takes half of the 400 N.
domain: {box: auto, cells: 10}
method: {degree: 2}
phases:
  air: {material: void}
  bracket: {material: {E: 70e3, nu: 0.33}, region: {cad: bracket.step}}
boundary:
  left bolt: {displacement: [0, 0, 0], within: {cylinder: {point: [26, -11, 0], axis: [0, 0, 1], radius: 3.3}}}
  right bolt: {displacement: [0, 0, 0], within: {cylinder: {point: [26, 11, 0], axis: [0, 0, 1], radius: 3.3}}}
  eye: {force: [-400, 0, 0], within: {cylinder: {point: [0, 0, 26], axis: [1, 0, 0], radius: 4}}}
