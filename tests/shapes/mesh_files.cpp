// Meshes that Gmsh itself writes.
#include "refusal.hpp"
#include "scratch.hpp"
#include "shapes/measures.hpp"

#include <catch2/catch.hpp>

#include <numbers>

using namespace bbilo;
using namespace bbilo::testing;
using Catch::Contains;
using std::numbers::pi;

namespace {

/// An L of two materials, one of them drawn clockwise.
const std::string ell = R"(
Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {3, 0, 0}; Point(4) = {3, 1, 0};
Point(5) = {1, 1, 0}; Point(6) = {1, 2, 0}; Point(7) = {0, 2, 0};
For k In {1:7}
  Line(k) = {k, k % 7 + 1};
EndFor
Line(8) = {2, 5};
Curve Loop(1) = {1, 8, 5, 6, 7}; Plane Surface(1) = {1};
Curve Loop(2) = {8, -4, -3, -2}; Plane Surface(2) = {2};
Mesh.MeshSizeMax = 0.8;
)";
const std::string flat_groups = R"(
Physical Surface("steel") = {1}; Physical Surface("brass") = {2}; Physical Surface("metal") = {1, 2};
Physical Curve("base") = {1, -2};
)";
const std::string solid_groups = R"(
a() = Extrude {0, 0, 1} { Surface{1}; }; b() = Extrude {0, 0, 1} { Surface{2}; };
Physical Volume("steel") = {a(1)}; Physical Volume("brass") = {b(1)}; Physical Volume("metal") = {a(1), b(1)};
Physical Surface("base") = {1, 2};
)";
const std::string quadrilaterals = "Mesh.RecombineAll = 1;\n";

/// The file that Gmsh makes of a script, with these flags.
std::string meshed(const std::string& script, const std::string& flags) {
    const Scratch folder;
    const auto file = folder.write("part.geo", script);
    // NOLINTNEXTLINE(bugprone-command-processor): the words are the test's own
    REQUIRE(std::system(("gmsh -v 1 '" + file.string() + "' " + flags).c_str()) == 0);
    return folder.read("part.msh");
}

Measured measured(const std::string& bytes, const std::string& more = "") {
    const Scratch folder;
    return Measured("shapes.part = { type = 'mesh', file = '" + folder.write("part.msh", bytes).string() + "' }\n" +
                    more);
}

std::string message(const std::string& bytes) {
    return refusal([&] { geometry::read_mesh(bytes, "part.msh"); });
}

const std::string two_triangles =
    "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n4\n1 0 0 0\n2 1 0 0\n3 1 1 0\n4 0 1 0\n$EndNodes\n"
    "$Elements\n2\n1 2 2 0 1 1 2 3\n2 2 2 0 1 1 3 4\n$EndElements\n";

std::string replaced(std::string text, const std::string& from, const std::string& to) {
    return text.replace(text.find(from), from.size(), to);
}

}  // namespace

TEST_CASE("each format, element and order gives the same straight-sided part") {
    const std::string format = GENERATE("msh22", "msh22 -bin", "msh41", "msh41 -bin");
    const auto& [script, flags] = GENERATE(table<std::string, std::string>({
        {ell + flat_groups, "-2"},
        {ell + flat_groups, "-2 -order 2"},
        {ell + flat_groups + quadrilaterals, "-2"},
        {ell + flat_groups + quadrilaterals, "-2 -order 2"},
        {ell + flat_groups + quadrilaterals + "Mesh.SecondOrderIncomplete = 1;\n", "-2 -order 2"},
        {ell + solid_groups, "-3"},
        {ell + solid_groups, "-3 -order 2"},
    }));
    CAPTURE(format, flags);
    const Measured part = measured(meshed(script, flags + " -format " + format));
    const bool flat = flags.starts_with("-2");
    CHECK(part.problem.model.coordinates().size() == (flat ? 2 : 3));
    CHECK(part.volume() == Approx(4));
    CHECK(part.inside("brass") == Approx(2));
    CHECK(part.inside("metal") == Approx(4));
    CHECK(part.surface("base") == Approx(flat ? 3 : 4));
    CHECK(part.surface("part") == Approx(flat ? 10 : 18));
}

TEST_CASE("a mesh may have the line ends of Windows") {
    const std::string format = GENERATE("msh22", "msh41");
    std::string bytes;
    for (const char c : meshed(ell + flat_groups, "-2 -format " + format))
        bytes += c == '\n' ? "\r\n" : std::string(1, c);
    CHECK(measured(bytes).inside("brass") == Approx(2));
}

TEST_CASE("second-order elements keep their curves") {
    const std::string kernel = "SetFactory(\"OpenCASCADE\"); Mesh.MeshSizeFromCurvature = 16;\n";
    const auto& [script, flags, volume] = GENERATE(table<std::string, std::string, double>({
        {"Disk(1) = {0, 0, 0, 1};\n", "-2", pi},
        {"Disk(1) = {0, 0, 0, 1};\n" + quadrilaterals, "-2", pi},
        {"Sphere(1) = {0, 0, 0, 1};\n", "-3", 4 * pi / 3},
    }));
    CHECK(measured(meshed(kernel + script, flags)).volume() < 0.99 * volume);
    CHECK(measured(meshed(kernel + script, flags + " -order 2")).volume() == Approx(volume).epsilon(1e-3));
}

TEST_CASE("other shapes cut a mesh, and mark regions in it") {
    const Measured part =
        measured(meshed(ell + flat_groups, "-2"),
                 "geometry = 'part - hole'\nshapes.hole = { type = 'ball', centre = [1, 0.5], radius = 0.3 }\n"
                 "shapes.tip = { type = 'box', x = [2.55, 9] }");
    CHECK(part.inside("brass") == Approx(2 - 0.045 * pi).epsilon(1e-5));
    CHECK(part.inside("tip") == Approx(0.45));
    CHECK(part.surface("hole") == Approx(0.6 * pi).epsilon(1e-4));
    CHECK(part.surface("base") == Approx(3));
}

TEST_CASE("a mesh that is truncated anywhere is refused") {
    const std::string whole =
        meshed(ell + flat_groups, std::string("-2 -format ") + GENERATE("msh22", "msh22 -bin", "msh41", "msh41 -bin"));
    for (std::size_t length = 12; length + 2 < whole.size(); length += 7) {
        CAPTURE(length);
        REQUIRE_THAT(message(whole.substr(0, length)), Contains("part.msh") && Contains("truncated"));
    }
}

TEST_CASE("a mesh that is open, inverted or of another kind is refused") {
    CHECK(message(two_triangles) == "accepted");
    CHECK_THAT(message(replaced(two_triangles, "1 3 4\n", "1 4 3\n")), Contains("inverted: element 2"));
    CHECK_THAT(message(replaced(two_triangles, "4 0 1 0", "4 0.9 0.1 0")), Contains("inverted"));
    CHECK_THAT(message(replaced(two_triangles, "1 3 4\n", "1 3 9\n")), Contains("node 9"));
    CHECK_THAT(message(replaced(two_triangles, "2.2", "4")), Contains("-format msh41"));
    CHECK_THAT(message("solid part\n"), Contains("not a Gmsh mesh"));
    CHECK_THAT(message(meshed(ell + "Physical Curve(\"base\") = {1};\n", "-2")),
               Contains("is open") && Contains("physical"));
    CHECK_THAT(message(meshed(ell + "Physical Surface(\"steel\") = {1}; Physical Curve(\"tip\") = {3};\n", "-2")),
               Contains("is open"));
    CHECK_THAT(message(meshed(ell + "Extrude {0, 0, 1} { Surface{1}; }\n", "-2")),
               Contains("is open") && Contains("gmsh -3"));
    CHECK_THAT(
        message(meshed("SetFactory(\"OpenCASCADE\"); Rectangle(1) = {0, 0, 0, 1, 1}; Rectangle(2) = {1, 0, 0, 1, 2};\n",
                       "-2")),
        Contains("without sharing nodes"));
    CHECK_THAT(message(meshed(ell, "-2 -order 3")), Contains("first or second order"));
}

TEST_CASE("a mesh with random damage is read or refused") {
    const std::string whole =
        meshed(ell + flat_groups + quadrilaterals,
               std::string("-2 -order 2 -format ") + GENERATE("msh22", "msh22 -bin", "msh41", "msh41 -bin"));
    Random random(whole.size());
    int refused = 0;
    for (int trial = 0; trial < 300; ++trial) {
        std::string bytes = whole;
        for (int k = 0; k < 3; ++k)
            bytes[random() % bytes.size()] =
                trial % 2 == 0 ? static_cast<char>(random()) : "0123456789-\n"[random() % 12];
        refused += message(bytes) == "accepted" ? 0 : 1;
    }
    CHECK(refused > 100);
}
