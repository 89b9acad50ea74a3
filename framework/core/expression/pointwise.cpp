#include "expression/pointwise.hpp"

#include "expression/tape.hpp"

#include <algorithm>

namespace bbilo {
namespace {

/// A sample of an unknown function, with its place in theta and on the tape.
struct BoundSample {
    BoundSample(const UnknownFunction& function, const Symbol& symbol, const Points& points, std::size_t input)
        : map(function.family->sample(symbol, points)),
          offset(function.offset),
          size(function.family->size()),
          input(input) {}
    BoundSample(const BoundSample& other)
        : map(other.map->clone()), offset(other.offset), size(other.size), input(other.input) {}

    std::unique_ptr<FunctionSample> map;
    std::size_t offset;
    std::size_t size;
    std::size_t input;
};

double dot(std::span<const double> a, std::span<const double> b) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (std::size_t i = 0; i < b.size(); ++i) sum += a[i] * b[i];
    return sum;
}

}  // namespace

Expr without_idle_samples(const Problem& problem, const Expr& e) {
    if (problem.functions.empty()) return e;
    return substitute(e, [&](Symbol leaf) -> Expr {
        if (leaf.kind != Symbol::Kind::function) return Expr(leaf);
        const auto varies = problem.functions.at(leaf.index).family->coordinates();
        for (std::size_t axis = 0; axis < max_coordinates; ++axis) {
            if (std::ranges::find(varies, axis) != varies.end()) continue;
            if (leaf.order[axis] > 0) return 0;
            leaf.offset[axis] = 0;
        }
        return Expr(leaf);
    });
}

/// The tape's outputs are the value, the slopes, then the derivatives in the parameters and in the functions' samples.
/// Its inputs are the samples of fields, then those of functions.
struct Pointwise::Program {
    Tape tape;
    std::vector<Symbol> samples;
    std::vector<Symbol> parameters;
    std::vector<BoundSample> functions;
    std::vector<double> scratch;
    bool linear = true;

    [[nodiscard]] std::span<const double> by_parameter(std::size_t i) const {
        return tape.output(1 + samples.size() + i);
    }
    [[nodiscard]] std::span<const double> by_function(std::size_t i) const {
        return by_parameter(parameters.size() + i);
    }
};

struct Formula::Parts {
    Listing listing;
    std::vector<Symbol> samples;
    std::vector<Symbol> parameters;
    std::vector<Symbol> functions;
    bool linear = true;
};

Formula::Formula(const Problem& problem, const Expr& expression) {
    const Expr e = without_idle_samples(problem, expression);
    const auto samples = symbols(expression, Symbol::Kind::field);
    const auto parameters = symbols(e, Symbol::Kind::parameter);
    const auto functions = symbols(e, Symbol::Kind::function);

    std::vector<Expr> outputs = partials(e, samples);
    const bool linear = std::ranges::none_of(Listing(outputs).steps, [](const Listing::Step& step) {
        return step.expression.node().op == Op::symbol && step.expression.node().symbol.kind == Symbol::Kind::field;
    });
    outputs.insert(outputs.begin(), e);
    std::ranges::move(partials(e, parameters), std::back_inserter(outputs));
    std::ranges::move(partials(e, functions), std::back_inserter(outputs));
    // A sample may have left with an idle function's derivative, but the caller still expects a place to put it.
    for (const Symbol& sample : samples) outputs.emplace_back(sample);
    parts_ = std::make_shared<const Parts>(Parts{Listing(outputs), samples, parameters, functions, linear});
}

const std::vector<Symbol>& Formula::samples() const {
    return parts_->samples;
}

Pointwise::Pointwise(const Problem& problem, const Expr& expression, const Points& points)
    : Pointwise(problem, Formula(problem, expression), points) {}

Pointwise::Pointwise(const Problem& problem, const Formula& formula, const Points& points) {
    const auto& [listing, samples, parameters, functions, linear] = *formula.parts_;
    program_ = std::make_unique<Program>(Program{Tape(listing, 1 + samples.size(), points), samples, parameters});
    program_->linear = linear;
    program_->functions.reserve(functions.size());
    for (std::size_t i = 0; i < functions.size(); ++i) {
        program_->functions.emplace_back(problem.functions.at(functions[i].index), functions[i], points,
                                         samples.size() + i);
    }
    if (!functions.empty()) program_->scratch.resize(points.count);
}

Pointwise::Pointwise(const Pointwise& other) : program_(std::make_unique<Program>(*other.program_)) {}
Pointwise::Pointwise(Pointwise&& other) noexcept = default;
Pointwise& Pointwise::operator=(Pointwise&& other) noexcept = default;
Pointwise::~Pointwise() = default;

Pointwise& Pointwise::operator=(const Pointwise& other) {
    return *this = Pointwise(other);
}

std::size_t Pointwise::size() const {
    return values().size();
}

const std::vector<Symbol>& Pointwise::samples() const {
    return program_->samples;
}

bool Pointwise::linear() const {
    return program_->linear;
}

void Pointwise::set_theta(std::span<const double> theta) {
    for (auto& function : program_->functions) {
        function.map->evaluate(theta.subspan(function.offset, function.size), program_->tape.input(function.input));
    }
    program_->tape.set_theta(theta);
}

std::span<double> Pointwise::sample(std::size_t i) {
    return program_->tape.input(i);
}

void Pointwise::evaluate() {
    program_->tape.evaluate();
}

std::span<const double> Pointwise::values() const {
    return program_->tape.output(0);
}

std::span<const double> Pointwise::slope(std::size_t i) const {
    return program_->tape.output(1 + i);
}

void Pointwise::pullback(std::span<const double> weights, std::span<double> gradient) {
    Program& program = *program_;
    program.tape.demand();
    for (std::size_t i = 0; i < program.parameters.size(); ++i) {
        gradient[program.parameters[i].index] += dot(weights, program.by_parameter(i));
    }
    for (std::size_t i = 0; i < program.functions.size(); ++i) {
        const BoundSample& function = program.functions[i];
        const auto derivative = program.by_function(i);
        double* scaled = program.scratch.data();
#pragma omp simd
        for (std::size_t k = 0; k < derivative.size(); ++k) scaled[k] = weights[k] * derivative[k];
        function.map->pullback(program.scratch, gradient.subspan(function.offset, function.size));
    }
}

void Pointwise::tangent(std::span<const double> direction, std::span<double> change) {
    Program& program = *program_;
    program.tape.demand();
    const std::size_t count = size();
    std::fill_n(change.begin(), count, 0.0);
    for (std::size_t i = 0; i < program.parameters.size(); ++i) {
        const double step = direction[program.parameters[i].index];
        if (step == 0) continue;
        const auto derivative = program.by_parameter(i);
#pragma omp simd
        for (std::size_t k = 0; k < count; ++k) change[k] += step * derivative[k];
    }
    for (std::size_t i = 0; i < program.functions.size(); ++i) {
        const BoundSample& function = program.functions[i];
        const auto steps = direction.subspan(function.offset, function.size);
        if (std::ranges::all_of(steps, [](double step) { return step == 0; })) continue;
        function.map->tangent(steps, program.scratch);
        const auto derivative = program.by_function(i);
        const double* moved = program.scratch.data();
#pragma omp simd
        for (std::size_t k = 0; k < count; ++k) change[k] += moved[k] * derivative[k];
    }
}

}  // namespace bbilo
