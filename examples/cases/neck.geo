// A channel 4 x 1 that narrows to half its width.
// gmsh -2 -format msh22 neck.geo
h = 0.16;
x[] = {0, 1.3, 1.8, 2.2, 2.7, 4};
y[] = {0, 0, 0.25, 0.25, 0, 0};
For i In {0 : 5}
  size = (y[i] > 0) ? h / 2 : h;
  Point(i + 1) = {x[i], y[i], 0, size};
  Point(12 - i) = {x[i], 1 - y[i], 0, size};
EndFor
For i In {1 : 12}
  Line(i) = {i, i % 12 + 1};
EndFor
Curve Loop(1) = {1 : 12};
Plane Surface(1) = {1};
Physical Curve("inlet") = {12};
Physical Curve("outlet") = {6};
Physical Curve("walls") = {1 : 5, 7 : 11};
Physical Surface("fluid") = {1};
