#!/usr/bin/env bash
# Takes a ring from a .geo file through every command, and opens the files for ParaView in meshio.
#
#   tests/ring.sh PROGRAM
# shellcheck source=tests/checks.sh
bbilo=$(realpath "$1")
source "$(dirname "$0")/checks.sh"

cat >ring.geo <<'END'
SetFactory("OpenCASCADE");
Disk(1) = {0, 0, 0, 2};
Disk(2) = {0, 0, 0, 1};
BooleanDifference(3) = { Surface{1}; Delete; }{ Surface{2}; Delete; };
bore() = Curve In BoundingBox{-1.1, -1.1, -1, 1.1, 1.1, 1};
rim() = Boundary{ Surface{3}; };
rim() = Abs(rim());
rim() -= bore();
Physical Curve("bore") = bore();
Physical Curve("rim") = rim();
Physical Surface("wall") = {3};
Mesh.MeshSizeMax = 0.3;
END
exits 0 gmsh -2 -order 2 ring.geo -o ring.msh

# u = q log(2/r) + s t
/usr/bin/python3 - <<'END'
import numpy
r, angle, t = numpy.linspace(1.05, 1.95, 30), numpy.arange(30.0), numpy.arange(30) % 7 / 6
rows = numpy.c_[r * numpy.cos(angle), r * numpy.sin(angle), t, 3 * numpy.log(2 / r) + 0.5 * t]
numpy.savetxt("data.csv", rows, delimiter=",", header="x,y,t,seen", comments="")
END
cat >ring.toml <<'END'
[model]
domain = { t = [0, 1] }
geometry = "ring"
shapes.ring = { type = "mesh", file = "ring.msh" }
fields = ["u"]
equations = ["u_t = u_xx + u_yy + s"]
conditions = ["u = q*log(2/sqrt(x^2 + y^2)) at t = 0", "u_n = q at bore", "u = s*t at rim"]
[parameters]
q = { prior = "normal(0, 10)" }
s = { prior = "normal(0, 10)" }
[[data]]
file = "data.csv"
likelihood = ["seen ~ normal(u, 0.01)"]
END

exits 0 "$bbilo" check ring.toml
said 9.42 6.28 12.5 bore rim

# refused EDIT TEXT... checks the spec after an edit by sed.
refused() {
    sed "$1" ring.toml >bad.toml
    exits 2 "$bbilo" check bad.toml
    said "${@:2}"
}
refused 's/, "u = s\*t at rim"//' rim condition
refused 's/"u_n = q at bore"/&, "u = 0 at bore"/' "too many conditions" bore
refused 's/^geometry.*/geometry = "ring - all"\nshapes.all = { type = "ball", centre = [0, 0], radius = 3 }/' empty
refused 's/at rim"/at rim", "u = 0 at far"/; s/^fields/shapes.far = { type = "ball", centre = [0, 0], radius = 0.5 }\n&/' far boundary
head -c 3000 ring.msh >cut.msh
refused 's/ring.msh/cut.msh/' cut.msh
{ cat data.csv && echo 0.5,0,0.5,1; } >outside.csv
refused 's/data.csv/outside.csv/' outside.csv:32 outside

exits 0 "$bbilo" run ring.toml --out run --set solver.type=bilo
near q 3 0.005
near s 0.5 0.005
exits 0 "$bbilo" resume run --draws 600
said "taught the POD"
near q 3 0.005
exits 0 "$bbilo" report run
exits 0 "$bbilo" predict run --out u.vtu

/usr/bin/python3 - <<'END'
import xml.etree.ElementTree as xml
import meshio
import numpy

series = xml.parse("u.pvd").findall(".//DataSet")
assert len(series) > 2
for entry in series:
    mesh = meshio.read(entry.get("file"))
    r = numpy.hypot(*mesh.points[:, :2].T)
    assert abs(r.min() - 1) < 1e-3 and abs(r.max() - 2) < 1e-3
    exact = 3 * numpy.log(2 / r) + 0.5 * float(entry.get("timestep"))
    assert abs(mesh.point_data["mean"].ravel() - exact).max() < 5e-3
    assert 1e-3 < mesh.point_data["sd"].max() < 1e-2
END

echo "in a shear flow two fields are zero, which is no imbalance, and a .vtu file has all three"
printf 'x,y,seen\n0,1.5,1.5\n1.2,-0.8,-0.8\n' >data.csv
cat >shear.toml <<'END'
[model]
shapes.ring = { type = "mesh", file = "ring.msh" }
fields = ["u", "v", "p"]
equations = ["u*u_x + v*u_y + p_x = u_xx + u_yy", "u*v_x + v*v_y + p_y = v_xx + v_yy", "u_x + v_y = 0"]
conditions = ["u = a*y at boundary", "v = 0 at boundary"]
[parameters]
a = { prior = "normal(0, 2)" }
[[data]]
file = "data.csv"
likelihood = ["seen ~ normal(u, 0.01)"]
END
exits 0 "$bbilo" run shear.toml --out shear
said "verdict: ok"
near a 1 0.002
exits 0 "$bbilo" predict shear --out flow.vtu

/usr/bin/python3 - <<'END'
import meshio

mesh = meshio.read("flow.vtu")
for name, exact in {"u": mesh.points[:, 1], "v": 0, "p": 0}.items():
    assert abs(mesh.point_data["mean " + name].ravel() - exact).max() < 0.01, name
assert 0.008 < mesh.point_data["sd u"].max() < 0.015
END
