// The source of block-*.msh: gmsh -3 block.geo -format msh22|msh41 [-bin]
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 1, 2, 3};
MeshSize{:} = 4;
Physical Surface("entrée gauche") = {1};
Physical Surface("wall") = {1:6};
Physical Volume("bulk") = {1};
