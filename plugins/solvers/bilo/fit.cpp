#include "bilo/fit.hpp"

#include "bilo/feature_lattice.hpp"

#include <fmt/format.h>

namespace bbilo {
namespace {

/// Relative to the diagonal of J'J: just above what rounding does to it.
constexpr double ridge_share = 1e-13;

std::vector<Block> place(const Recipe& recipe, const Basis& basis, const Task& task) {
    const Model& model = recipe.problem->model;
    std::vector<Block> blocks;
    for (Constraint constraint : task.constraints) {
        constraint.residual = recipe.outputs.express(constraint.residual);
        blocks.push_back(basis.stored && model.on_lattice()
                             ? lattice_rows(model, basis.stored, constraint, task.resolution.interior, task.borrowed)
                             : collocate(model, basis.axes, constraint, task.resolution));
    }
    return blocks;
}

std::vector<Block> stored_blocks(const Recipe& recipe, const State& state) {
    std::vector<Block> blocks;
    for (const Constraint& constraint : constraints_of(recipe.problem->model)) {
        blocks.push_back(
            load_block(state, fmt::format("block{}", blocks.size()), recipe.outputs.express(constraint.residual)));
    }
    return blocks;
}

Head build(const Recipe& recipe, const Basis& basis, const std::vector<Block>& blocks) {
    const Problem& problem = *recipe.problem;
    std::vector<Rows> residuals;
    residuals.reserve(blocks.size());
    for (const Block& block : blocks)
        residuals.emplace_back(problem, basis, block.expression, block.points, recipe.threads, recipe.differences);
    std::vector<Rows> readings;
    for (const Probe& probe : probes(problem)) {
        readings.emplace_back(problem, basis, recipe.outputs.express(Expr(probe.sample)), *probe.points,
                              recipe.threads);
    }
    Head head(std::move(residuals), std::move(readings), basis.size() * std::ssize(problem.model.fields()));
    head.set_threads(recipe.threads);
    return head;
}

}  // namespace

Vector Emphasis::at(const Model& model, const Axes& axes, const Points& points) const {
    Vector factors = Vector::Ones(points.count);
    if (logarithms.empty()) return factors;
    const std::size_t time = model.time().value();
    const std::size_t stages = logarithms.size() - 1;
    for (Index i = 0; i < factors.size(); ++i) {
        const double place = stages * (axes[time].map(points.coordinates[time][i]) + 1) / 2;
        const std::size_t stage = std::min(static_cast<std::size_t>(std::max(place, 0.0)), stages - 1);
        factors[i] = std::exp(std::lerp(logarithms[stage], logarithms[stage + 1], place - stage));
    }
    return factors;
}

Fit::Fit(std::shared_ptr<const Recipe> recipe, std::shared_ptr<const Basis> basis, Task task, Stance stance)
    : recipe(std::move(recipe)),
      basis(std::move(basis)),
      task(std::move(task)),
      stance(std::move(stance)),
      blocks(std::make_shared<std::vector<Block>>(place(*this->recipe, *this->basis, this->task))),
      head(build(*this->recipe, *this->basis, *blocks)) {
    balance();
}

Fit::Fit(std::shared_ptr<const Recipe> recipe, std::shared_ptr<const Basis> basis, const State& state)
    : recipe(std::move(recipe)),
      basis(std::move(basis)),
      task{constraints_of(problem().model), {.interior = state.at("interior").at(0)}, {state.at("emphasis"), true}},
      stance{state.at("theta"), const_view(state.at("weights")), state.at("scales")},
      blocks(std::make_shared<std::vector<Block>>(stored_blocks(*this->recipe, state))),
      head(build(*this->recipe, *this->basis, *blocks)) {
    std::copy_n(state.at("along").begin(), max_coordinates, task.resolution.along.begin());
    for (std::size_t i = 0; i < blocks->size(); ++i) {
        head.residuals()[i].set_weights(const_view(state.at(fmt::format("block{}.weights", i))));
    }
    head.set_ridge(const_view(state.at("ridge")));
}

State Fit::save() const {
    const auto& along = task.resolution.along;
    State state{{"theta", stance.theta},
                {"weights", to_vector(stance.weights)},
                {"scales", stance.scales},
                {"ridge", to_vector(head.ridge())},
                {"along", {along.begin(), along.end()}},
                {"emphasis", task.emphasis.logarithms},
                {"interior", {task.resolution.interior}}};
    for (std::size_t i = 0; i < blocks->size(); ++i) {
        save_block(state, fmt::format("block{}", i), (*blocks)[i]);
        state[fmt::format("block{}.weights", i)] = to_vector(head.residuals()[i].weights());
    }
    return state;
}

Outcome Fit::solve(std::size_t most_iterations) {
    head.set_theta(stance.theta);
    const Goal goal{.step = last_step, .most_iterations = most_iterations};
    const Outcome outcome = recipe->optimizer.start(head.unknowns())->minimise(head, span_of(stance.weights), goal);
    solved = outcome.converged;
    return outcome;
}

Matrix Fit::outputs() const {
    // The first point is the domain's first corner, where a fast transient still has its full size.
    Points points = scatter(problem().model, 128);
    for (const Axis& axis : basis->axes) {
        const Coordinate& coordinate = axis.coordinate();
        for (double& x : points.coordinates[coordinate.index])
            x = axis.unmap(2 * (x - coordinate.lower) / coordinate.length() - 1);
        points.coordinates[coordinate.index].front() = coordinate.lower;
    }
    const Sheet sheet = basis->sheets(points, std::array{Symbol{}}).front();
    return product(*sheet, stance.weights.reshaped(basis->size(), stance.scales.size()));
}

bool Fit::rescale() {
    const Matrix values = outputs();
    const double largest = values.cwiseAbs().maxCoeff();
    bool changed = false;
    for (Index field = 0; field < values.cols(); ++field) {
        const auto own = values.col(field).array();
        const double scale = std::max(std::sqrt((own - own.mean()).square().mean()), 1e-3 * own.abs().maxCoeff());
        // A field that is zero, or only the others' rounding error, has no scale to measure.
        if (!(scale > 1e-13 * largest) || !std::isfinite(scale)) continue;
        changed = changed || std::abs(std::log(scale / stance.scales[field])) > 1;
        stance.scales[field] = scale;
    }
    return changed;
}

void Fit::balance() {
    solved = false;
    head.set_theta(stance.theta);
    for (std::size_t i = 0; i < blocks->size(); ++i) {
        Rows& rows = head.residuals()[i];
        rows.evaluate(span_of(stance.weights));
        const Block& block = (*blocks)[i];
        const Vector emphasis = task.emphasis.at(problem().model, basis->axes, block.points);
        rows.set_weights(emphasis.cwiseProduct(row_weights(rows.pointwise(), block, basis->axes, stance.scales)));
        rows.evaluate(span_of(stance.weights));
    }

    Matrix squares = head.column_squares().reshaped(basis->size(), stance.scales.size());
    for (auto field : squares.colwise()) {
        // Among mixed features, a short column is rounding noise that must stay out.
        field = field.cwiseMax((basis->mix.size() > 0 ? 1 : 1e-6) * field.mean());
    }
    // The constant is free, so that a large offset, such as room temperature in kelvin, costs no accuracy.
    squares.row(0).setZero();
    head.set_ridge(ridge_share * squares.reshaped());
}

double Fit::residual() const {
    double sum = 0;
    for (const Rows& rows : head.residuals()) sum += rows.values().squaredNorm();
    return std::sqrt(sum);
}

double Fit::unweighted_loss() const {
    double sum = 0;
    for (std::size_t i = 0; i < blocks->size(); ++i) {
        sum += (*blocks)[i].measure.dot(const_view(head.residuals()[i].pointwise().values()).cwiseAbs2());
    }
    return sum;
}

Forward::Reader Fit::reader(const Probe& probe, const std::vector<double>& theta, const Vector& weights) const {
    Rows rows(problem(), *basis, recipe->outputs.express(Expr(probe.sample)), *probe.points, 1);
    return [rows = std::move(rows), &theta, &weights](std::span<double> values) mutable {
        rows.set_theta(theta);
        view(values) = rows.evaluate(span_of(weights));
    };
}

}  // namespace bbilo
