// Two arms that join a third at 30 degrees on either side. Each is 1 wide and about 8 long.
// gmsh -2 -format msh22 junction.geo
h = 0.4;
c = Cos(Pi / 6);
s = Sin(Pi / 6);
crotch = (0.5 * c - 1) / s;
Point(1) = {8, -0.5, 0, h};
Point(2) = {8, 0.5, 0, h};
Point(3) = {0, 0.5, 0, h / 2};
Point(4) = {-8 * c, 0.5 + 8 * s, 0, h};
Point(5) = {-8 * c - s, 0.5 + 8 * s - c, 0, h};
Point(6) = {crotch, 0, 0, h / 2};
Point(7) = {-8 * c - s, -0.5 - 8 * s + c, 0, h};
Point(8) = {-8 * c, -0.5 - 8 * s, 0, h};
Point(9) = {0, -0.5, 0, h / 2};
For i In {1 : 9}
  Line(i) = {i, i % 9 + 1};
EndFor
Curve Loop(1) = {1 : 9};
Plane Surface(1) = {1};
Physical Curve("outlet") = {1};
Physical Curve("upper") = {4};
Physical Curve("lower") = {7};
Physical Curve("walls") = {2, 3, 5, 6, 8, 9};
Physical Surface("fluid") = {1};
