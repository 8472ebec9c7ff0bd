// The part in bracket.step, in mm:  gmsh bracket.geo -0 -o bracket.step
SetFactory("OpenCASCADE");
// An angle with a fillet inside, trimmed to a lug above z = 11.
Box(1) = {0, -20, 0, 36, 40, 36};
Box(2) = {11, -21, 6, 26, 42, 31};
Box(3) = {6, -21, 11, 31, 42, 26};
Cylinder(4) = {11, -21, 11, 0, 42, 0, 5};
Box(5) = {-1, -21, 11, 8, 42, 26};
Box(6) = {-1, -10, 11, 8, 20, 15};
Cylinder(7) = {-1, 0, 26, 8, 0, 0, 10};
Box(8) = {-1, -15, 11, 8, 30, 5};
Cylinder(9) = {-1, -15, 16, 8, 0, 0, 5};
Cylinder(10) = {-1, 15, 16, 8, 0, 0, 5};
BooleanDifference(11) = {Volume{8}; Delete;}{Volume{9, 10}; Delete;};
BooleanDifference(12) = {Volume{5}; Delete;}{Volume{6, 7, 11}; Delete;};
// Two bolt holes and the eye.
Cylinder(13) = {26, -11, -1, 0, 0, 8, 3.3};
Cylinder(14) = {26, 11, -1, 0, 0, 8, 3.3};
Cylinder(15) = {-1, 0, 26, 8, 0, 0, 4};
BooleanDifference(16) = {Volume{1}; Delete;}{Volume{2:4, 12:15}; Delete;};
