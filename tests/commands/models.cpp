#include "commands/workspace.hpp"

#include <catch2/catch.hpp>

#include <cmath>

using namespace bbilo;

namespace {

class Solving : public Workspace {
public:
    /// A model's field at the points of a table, by the reference solver.
    std::vector<double> solve(const std::string& spec, const std::string& field, const std::string& points,
                              const Words& values) const {
        write("m.toml", spec + "\n[[data]]\nfile = 'p.csv'\nlikelihood = 'z ~ normal(" + field + ", 1e-5)'\n");
        write("p.csv", points);
        Words words{"simulate", "m.toml", "--out", "z.csv"};
        for (const auto& value : values) words.insert(words.end(), {"--at", value});
        const Result result = bbilo(words, {"solver.type=reference"});
        CAPTURE(result.error);
        REQUIRE(result.status == 0);
        return column("z.csv", "z");
    }
};

/// A Gaussian of peak 1 and sd `width`, after it has diffused freely.
double spread(double distance, double width, double D, double t) {
    const double variance = width * width + 2 * D * t;
    return width / std::sqrt(variance) * std::exp(-distance * distance / (2 * variance));
}

}  // namespace

TEST_CASE_METHOD(Solving, "fisher_kpp is the heat equation without growth, and logistic without gradients",
                 "[models]") {
    const std::string spec =
        "parameters = { D.prior = 'normal(1, 1)', r.prior = 'normal(0, 1)' }\n"
        "[model]\ntype = 'fisher_kpp'\nheight = 0.2\n";
    const auto heat = solve(spec, "u", "x,t\n0,1\n0.2,0.5\n", {"D=0.02", "r=0"});
    CHECK(heat.at(0) == Approx(0.2 * spread(0, 0.1, 0.02, 1)).margin(1e-4));
    CHECK(heat.at(1) == Approx(0.2 * spread(0.2, 0.1, 0.02, 0.5)).margin(1e-4));
    const auto flat = solve(spec + "width = 1e4", "u", "x,t\n0.3,1\n", {"D=0.02", "r=2"});
    CHECK(flat.at(0) == Approx(1 / (1 + 4 * std::exp(-2))).margin(1e-4));
}

TEST_CASE_METHOD(Solving, "advection_dispersion carries a Gaussian plume", "[models]") {
    const auto c = solve(
        "parameters = { D.prior = 'normal(0.01, 1)', v.prior = 'normal(1, 1)' }\n"
        "[model]\ntype = 'advection_dispersion'\nlength = 2\ncentre = 0.6\nwidth = 0.1\ndecay = 0.3",
        "c", "x,t\n1,1\n0.7,0.5\n", {"D=0.01", "v=0.5"});
    CHECK(c.at(0) == Approx(std::exp(-0.3) * spread(0.1, 0.1, 0.01, 1)).margin(1e-4));
    CHECK(c.at(1) == Approx(std::exp(-0.15) * spread(0.15, 0.1, 0.01, 0.5)).margin(1e-4));
}

TEST_CASE_METHOD(Solving, "darcy matches the torsion of a square, and its equation written out", "[models]") {
    const std::string g = "functions.g = { type = 'kl', of = ['x', 'y'], modes = 1, tau = 3, alpha = 2 }\n[model]\n";
    const std::string darcy = g + "type = 'darcy'\nrecharge = 1\ncontrast = 5";
    const std::string points = "x,y\n0.5,0.5\n0.25,0.3\n";
    CHECK(solve(darcy, "u", points, {"g=[0]"}).at(0) == Approx(0.0736713533).margin(1e-4));

    const std::string text = g +
                             "domain = { x = [0, 1], y = [0, 1] }\nfields = 'u'\nconditions = 'u = 0 at boundary'\n"
                             "equations = 'u_xx + u_yy + 5*(g_x*u_x + g_y*u_y) = -exp(-5*g)'";
    CHECK(solve(darcy, "u", points, {"g=[2]"}).at(1) == Approx(solve(text, "u", points, {"g=[2]"}).at(1)).margin(1e-4));
}
