// Writes a solid as a script for Gmsh's OpenCASCADE kernel, and runs Gmsh on it. Gmsh is under the GPL, so it is never
// linked.
#include "geometry/background.hpp"
#include "geometry/msh_format.hpp"
#include "text/characters.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <csignal>
#include <cstring>
#include <fstream>
#include <set>
#include <sstream>
#include <thread>

namespace bbilo::geometry {
namespace {

namespace fs = std::filesystem;

/// OpenCASCADE's tolerances are absolute, so the box's diagonal is made this long.
constexpr double scaled_size = 10;

/// Edges around a circle, in two dimensions and in three.
constexpr std::array circle_edges{16, 12};

constexpr std::chrono::seconds longest_wait(120);

/// Each step of the script leaves a list of entities, which may be empty, in a variable of its own.
class Script {
public:
    Script(int dimension, std::span<const Body> bodies)
        : dimension_(dimension),
          bodies_(bodies),
          box_(bodies.front().bounds()),
          scale_(scaled_size / (box_[1] - box_[0]).norm()),
          kind_(dimension == 2 ? "Surface" : "Volume") {}

    std::string write(const Solid& solid, double fineness) {
        line("SetFactory(\"OpenCASCADE\");");
        const std::string all = build({"", Solid::Operation::intersect, {{}, solid}}, true);
        for (const Body& body : bodies_.subspan(1)) {
            if (!body.as<shapes::LevelSet>() && (approximate_ || !settled_.contains(body.shape().name)))
                mark(all, body);
        }
        line(fmt::format("If (#{0}() > 1)\n{0}() = BooleanFragments{{ {1}{{{0}()}}; Delete; }}{{ }};\nEndIf", all,
                         kind_));
        line(fmt::format("Physical {}(1) = {{{}()}};", kind_, all));
        line(fmt::format("Mesh.MeshSizeMax = {};", 1.4 * scale_ * first_width(dimension_, box_)));
        line(fmt::format("Mesh.MeshSizeFromCurvature = {};", std::ceil(fineness * circle_edges.at(dimension_ - 2))));
        line("Mesh.MinimumCurvePoints = 3;\nMesh.MeshSizeFromPoints = 0;");
        return text_;
    }

    [[nodiscard]] Point unscaled(const Point& point) const { return box_[0] + point / scale_; }

private:
    void line(const std::string& more) { text_ += more + "\n"; }

    [[nodiscard]] Point scaled(const Point& point) const { return scale_ * (point - box_[0]); }

    std::string empty_list() {
        std::string name = fmt::format("list{}", lists_++);
        line(name + "() = {};");
        return name;
    }

    [[nodiscard]] const Body& body_named(const std::string& name) const {
        return *std::ranges::find(bodies_, name, [](const Body& body) { return body.shape().name; });
    }

    [[nodiscard]] Bounds bounds_of(const Solid& solid) const {
        using enum Solid::Operation;
        if (solid.operation == named) {
            const Body& body = body_named(solid.name);
            const bool clipped = body.as<shapes::Block>() != nullptr || body.as<shapes::LevelSet>() != nullptr;
            Bounds own = clipped ? box_ : body.bounds();
            // A polygon is drawn only as far along the third coordinate as the box goes.
            for (const std::size_t end : {0, 1}) own[end].z() = std::isinf(own[end].z()) ? box_[end].z() : own[end].z();
            return own;
        }
        const Bounds a = bounds_of(solid.parts[0]);
        const Bounds b = bounds_of(solid.parts[1]);
        if (solid.operation == join) return {a[0].cwiseMin(b[0]), a[1].cwiseMax(b[1])};
        return solid.operation == cut ? a : Bounds{a[0].cwiseMax(b[0]), a[1].cwiseMin(b[1])};
    }

    [[nodiscard]] bool within_box(const Solid& solid) const {
        const auto [lower, upper] = bounds_of(solid);
        return (box_[0] - lower).cwiseMax(upper - box_[1]).maxCoeff() * scale_ < 1e-8;
    }

    void add_polygon(const shapes::Polygon& polygon, const std::string& list) {
        const std::size_t count = polygon.points.size();
        line("p = newp;");
        for (std::size_t k = 0; k < count; ++k) {
            const Point at = scaled({polygon.points[k][0], polygon.points[k][1], box_[0].z()});
            line(fmt::format("Point(p + {}) = {{{}, {}, 0}};", k, at.x(), at.y()));
        }
        line("c = newreg;");
        for (std::size_t k = 0; k < count; ++k)
            line(fmt::format("Line(c + {0}) = {{p + {0}, p + {1}}};", k, (k + 1) % count));
        line(fmt::format("w = newreg; Curve Loop(w) = {{c : c + {}}}; s = newreg; Plane Surface(s) = {{w}};",
                         count - 1));
        if (dimension_ == 3)
            line(fmt::format("e() = Extrude {{0, 0, {}}} {{ Surface{{s}}; }}; s = e(1);", scaled(box_[1]).z()));
        line(list + "() = {s};");
    }

    std::string primitive(const Body& body) {
        std::string list = empty_list();
        if (const auto* polygon = body.as<shapes::Polygon>()) {
            add_polygon(*polygon, list);
        } else if (const auto* ball = body.as<shapes::Ball>()) {
            const Point at = scaled(Point(ball->centre.data()));
            line(fmt::format("s = newreg; {}(s) = {{{}, {}, {}, {}}}; {}() = {{s}};",
                             dimension_ == 2 ? "Disk" : "Sphere", at.x(), at.y(), at.z(), scale_ * ball->radius, list));
        } else {
            const Point at = scaled(body.bounds()[0].cwiseMax(box_[0]));
            const Point sides = scaled(body.bounds()[1].cwiseMin(box_[1])) - at;
            if ((sides.array() > 1e-6).count() < dimension_) return list;
            line(fmt::format("s = newreg; {}(s) = {{{}, {}, {}, {}}}; {}() = {{s}};",
                             dimension_ == 2 ? "Rectangle" : "Box", at.x(), at.y(), at.z(),
                             fmt::join(std::span(sides.data(), dimension_), ", "), list));
        }
        return list;
    }

    /// A level set is cut later, so here it gives way to all of the box where it adds, and to nothing where it removes.
    std::string build(const Solid& solid, bool adds, bool joined = false) {
        using enum Solid::Operation;
        if (solid.operation == named) {
            const Body& body = body_named(solid.name);
            approximate_ = approximate_ || body.as<shapes::LevelSet>() != nullptr;
            if (!joined) settled_.insert(solid.name);
            return body.as<shapes::LevelSet>() && !adds ? empty_list() : primitive(body);
        }
        // A shape that touches the box from within would leave cusps for OpenCASCADE to stumble on.
        for (const std::size_t k : {0, 1}) {
            const Solid& part = solid.parts[k];
            if (solid.operation == intersect && part.operation == named && part.name == bodies_[0].shape().name &&
                within_box(solid.parts[1 - k]))
                return build(solid.parts[1 - k], adds, joined);
        }
        joined = joined || (solid.operation == join) == adds;
        const bool cuts = solid.operation == cut;
        const std::string a = build(solid.parts[0], adds, joined);
        const std::string b = build(solid.parts[1], adds != cuts, joined);
        std::string list = empty_list();
        line(
            fmt::format("If (#{0}() > 0 && #{1}() > 0)\n{2}() = Boolean{3}{{ {4}{{{0}()}}; Delete; }}{{ {4}{{{1}()}}; "
                        "Delete; }};",
                        a, b, list,
                        cuts                      ? "Difference"
                        : solid.operation == join ? "Union"
                                                  : "Intersection",
                        kind_));
        if (solid.operation != intersect)
            line(fmt::format("Else\n{}() = {{{}(){}}};", list, a, cuts ? "" : ", " + b + "()"));
        line("EndIf");
        return list;
    }

    /// Makes the mesh follow a shape within the solid.
    void mark(const std::string& all, const Body& body) {
        const std::string own = primitive(body);
        line(
            fmt::format("If (#{0}() > 0 && #{1}() > 0)\n"
                        "{1}() = BooleanIntersection{{ {2}{{{0}()}}; }}{{ {2}{{{1}()}}; Delete; }};\n"
                        "If (#{1}() > 0)\n"
                        "{0}() = BooleanFragments{{ {2}{{{0}()}}; Delete; }}{{ {2}{{{1}()}}; Delete; }};\n"
                        "EndIf\nEndIf",
                        all, own, kind_));
    }

    int dimension_;
    std::span<const Body> bodies_;
    Bounds box_;
    double scale_;
    const char* kind_;
    std::string text_;
    int lists_ = 0;
    bool approximate_ = false;
    std::set<std::string> settled_;  ///< The shapes that hold all of the solid, or none of it
};

class Workspace {
public:
    explicit Workspace(const Place& place) {
        std::error_code error;
        std::string pattern = fs::temp_directory_path(error) / "bbilo-XXXXXX";
        if (error || mkdtemp(pattern.data()) == nullptr)
            throw InputError(place, "there is no temporary folder in which to mesh this shape; set TMPDIR to one");
        folder_ = pattern;
    }
    Workspace(const Workspace&) = delete;
    Workspace& operator=(const Workspace&) = delete;
    ~Workspace() {
        std::error_code ignored;
        fs::remove_all(folder_, ignored);
    }

    [[nodiscard]] std::string path(const char* name) const { return folder_ / name; }

    [[nodiscard]] std::string contents(const char* name) const {
        return (std::ostringstream() << std::ifstream(path(name), std::ios::binary).rdbuf()).str();
    }

private:
    fs::path folder_;
};

/// True if it ended well. It gets a home of its own, since a user's options would change the mesh.
bool run_gmsh(int dimension, const Workspace& work, const Place& place) {
    const char* chosen = std::getenv("BBILO_GMSH");
    std::vector<std::string> words{chosen ? chosen : "gmsh", work.path("shape.geo"), fmt::format("-{}", dimension)};
    words.insert(words.end(), {"-format", "msh22", "-nt", "1", "-v", "1", "-o", work.path("shape.msh")});
    std::vector<char*> arguments(words.size() + 1);
    std::ranges::transform(words, arguments.begin(), [](std::string& word) { return word.data(); });
    std::string home = "GMSH_HOME=" + work.path("");
    std::vector<char*> environment{home.data()};
    for (char** entry = environ; environment.back() != nullptr; ++entry) environment.push_back(*entry);

    posix_spawn_file_actions_t streams;
    posix_spawn_file_actions_init(&streams);
    posix_spawn_file_actions_addopen(&streams, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    posix_spawn_file_actions_addopen(&streams, STDOUT_FILENO, work.path("log").c_str(), O_WRONLY | O_CREAT, 0600);
    posix_spawn_file_actions_adddup2(&streams, STDOUT_FILENO, STDERR_FILENO);
    pid_t child = 0;
    const int fault = posix_spawnp(&child, arguments[0], &streams, nullptr, arguments.data(), environment.data());
    posix_spawn_file_actions_destroy(&streams);
    if (fault != 0) {
        throw InputError(place, fmt::format("this shape needs the program Gmsh, and {} cannot start: {}; install "
                                            "Debian's package gmsh, or name the program in BBILO_GMSH",
                                            quote(words[0]), std::strerror(fault)));
    }
    int status = -1;
    for (const auto end = std::chrono::steady_clock::now() + longest_wait; waitpid(child, &status, WNOHANG) == 0;) {
        if (std::chrono::steady_clock::now() > end) kill(child, SIGKILL);
        std::this_thread::sleep_for(std::chrono::milliseconds(3));
    }
    return status == 0;
}

}  // namespace

Mesh gmsh_mesh(int dimension, std::span<const Body> bodies, const Solid& solid, double fineness, const Place& place) {
    Script script(dimension, bodies);
    const Workspace work(place);
    std::ofstream(work.path("shape.geo")) << script.write(solid, fineness);
    if (!run_gmsh(dimension, work, place)) {
        const std::string log = work.contents("log");
        throw InputError(place, fmt::format("Gmsh could not mesh this shape ({}); move shapes that almost touch "
                                            "together or apart, or draw the part in Gmsh and give it as a mesh",
                                            log.empty() ? "it did not end" : printable(log.substr(0, log.find('\n')))));
    }
    const Msh msh = parse_msh(work.contents("shape.msh"), "Gmsh's mesh");
    Mesh mesh{dimension};
    std::map<std::int64_t, int> numbers;
    for (const MshElement& element : msh.elements) {
        if (element.dimension != dimension || element.group == 0) continue;
        Cell& cell = mesh.cells.emplace_back();
        for (int v = 0; v <= dimension; ++v) {
            const auto [entry, added] = numbers.try_emplace(element.nodes.at(v), mesh.vertices.size());
            if (added) mesh.vertices.push_back(script.unscaled(Point(msh.nodes.at(entry->first).data())));
            cell.vertices[v] = entry->second;
        }
    }
    return mesh;
}

}  // namespace bbilo::geometry
