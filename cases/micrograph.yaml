# Glass in aluminium, from a segmented picture, stretched equally in x and y. Units: µm, µN, MPa.
# micrograph.png is synthetic: 192 x 192 pixels of 0.5 µm, white where the glass is.
# Check: the two shear moduli are equal, so Hill's relation holds whatever the shapes: 1/(k + G) is
# the area average of 1/(K + 4G/3). With 22.38% of the pixels white, k = 71.78 GPa, and
# reactions.xmax[0] = reactions.ymax[1] = 2 k strain L = 13783 µN/µm.
parameters: {L: 96, strain: 1e-3}
domain: {box: [[0, 0], [L, L]], cells: 40}
phases:
  aluminium:
    material: {K: 76e3, G: 26e3}
  glass:
    region: {image: {file: micrograph.png, value: 255}}
    material: {K: 35e3, G: 26e3}
boundary:
  xmin: {displacement: [0, null]}
  ymin: {displacement: [null, 0]}
  xmax: {displacement: [strain*L, null]}
  ymax: {displacement: [null, strain*L]}
