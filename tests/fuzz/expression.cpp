#include <bbilo/piecewise.hpp>

// Any text is refused, or gives an expression that compiles and runs, and whose jumps can be found.
extern "C" int LLVMFuzzerTestOneInput(const char* bytes, std::size_t size) {
    bbilo::Problem problem;
    problem.model.coordinate("x", 0, 1);
    problem.model.coordinate("t", 0, 1);
    problem.model.field("u");
    problem.model.parameter("ρ");
    problem.parameters.push_back({.name = "ρ"});
    try {
        const bbilo::Expr expression =
            bbilo::parse({std::string(bytes, size), {"fuzz.toml", 1, 1}}, problem.model.scope(), "the input");
        bbilo::Pointwise pointwise(problem, expression, {.count = 1, .coordinates = {{0.25}, {0.5}}});
        pointwise.set_theta(std::vector<double>{2});
        for (std::size_t i = 0; i < pointwise.samples().size(); ++i) pointwise.sample(i)[0] = 1;
        pointwise.evaluate();
        problem.model.equation({expression});
        const bbilo::Piecewise piecewise(problem, std::vector<double>{2}, {0.01, {{-1, 1}}});
    } catch (const bbilo::InputError&) {
    }
    return 0;
}
