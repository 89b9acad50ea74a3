// A fin with a bolt hole, and a bush around that. Metres.
SetFactory("OpenCASCADE");

Point(1) = {0, -0.02, 0};
Point(2) = {0.08, -0.01, 0};
Point(3) = {0.08, 0.01, 0};
Point(4) = {0, 0.02, 0};
Line(1) = {1, 2};
Line(2) = {2, 3};
Line(3) = {3, 4};
Line(4) = {4, 1};
Circle(5) = {0.03, 0, 0, 0.01};
Circle(6) = {0.03, 0, 0, 0.005};

Curve Loop(1) = {1, 2, 3, 4};
Curve Loop(2) = {5};
Plane Surface(1) = {1, 2};
Curve Loop(10) = {5};
Curve Loop(11) = {6};
Plane Surface(2) = {10, 11};

// The names that the spec uses. Gmsh saves only the cells that are in a group.
Physical Surface("plate") = {1};
Physical Surface("bush") = {2};
Physical Curve("root") = {4};
Physical Curve("bolt") = {6};

// A coarse mesh of second order keeps the circles round. The solver refines it.
Mesh.ElementOrder = 2;
Mesh.MeshSizeMax = 0.02;
Mesh.MinimumCirclePoints = 8;
