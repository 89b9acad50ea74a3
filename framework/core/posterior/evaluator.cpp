#include <bbilo/comparison.hpp>
#include <bbilo/lattice.hpp>

#include "geometry/geometry.hpp"
#include "posterior/joint_likelihood.hpp"

#include <algorithm>
#include <cmath>

namespace bbilo {
namespace {

/// On a lattice the solution may fill a small part of the box, as a tumour does, and a few points would all miss it.
std::size_t fresh_points(const Model& model) {
    constexpr std::size_t usual = 200;
    return model.on_lattice() ? std::clamp<std::size_t>(Lattice(model).size() / 16, usual, 40'000) : usual;
}

class Borrowed final : public Forward {
public:
    explicit Borrowed(Forward& forward) : forward_(forward) {}

    bool solve(std::span<const double> theta, std::span<double> values) override {
        return forward_.solve(theta, values);
    }
    void pullback(std::span<const double> weights, std::span<double> gradient) override {
        forward_.pullback(weights, gradient);
    }
    void tangent(std::span<const double> direction, std::span<double> change) override {
        forward_.tangent(direction, change);
    }
    Reader reader(const Probe& probe) override { return forward_.reader(probe); }
    [[nodiscard]] Effort effort() const override { return forward_.effort(); }
    [[nodiscard]] std::size_t latents() const override { return forward_.latents(); }
    [[nodiscard]] double latent_log_density() const override { return forward_.latent_log_density(); }
    [[nodiscard]] bool drifts() const override { return forward_.drifts(); }
    void remember() override { forward_.remember(); }
    void restore() override { forward_.restore(); }
    [[nodiscard]] State save() const override { return forward_.save(); }
    void load(const State& state) override { forward_.load(state); }

private:
    Forward& forward_;
};

double halton(std::size_t index, std::size_t dimension) {
    const std::size_t base = std::array<std::size_t, max_coordinates>{2, 3, 5, 7}[dimension];
    double value = 0;
    for (double place = 1.0 / base; index > 0; index /= base, place /= base) value += place * (index % base);
    return value;
}

}  // namespace

std::unique_ptr<Forward> borrowed(Forward& forward) {
    return std::make_unique<Borrowed>(forward);
}

Points scatter(const Model& model, std::size_t count) {
    Points points{count, std::vector(model.coordinates().size(), std::vector<double>(count))};
    const Geometry* geometry = model.geometry().get();
    for (std::size_t i = 0, tried = 0; i < count; ++tried) {
        for (const Coordinate& axis : model.coordinates())
            points.coordinates[axis.index][i] = axis.lower + axis.length() * halton(1000003 + tried, axis.index);
        // A solid that is next to nothing of its box is read at its surface.
        if (!geometry || tried > 2000 * count || geometry->contains(geometry->point(points, i))) ++i;
    }
    return points;
}

struct Evaluator::Parts {
    Parts(const Problem& problem, Forward& forward) : problem(problem), posterior(problem, borrowed(forward)) {}

    Evaluation solved(Posterior::Readings readings) {
        Evaluation evaluation{true, 0, posterior.forward().effort().loss, {}, std::move(readings)};
        for (double& precision : evaluation.readings.precisions) precision *= problem.error_weight;
        for (const Forward::Reader& read : fields) read(evaluation.fields.emplace_back(fresh_points(problem.model)));
        return evaluation;
    }

    const Problem& problem;
    Posterior posterior;
    std::vector<Forward::Reader> fields;
};

Evaluator::Evaluator(const Problem& problem, Forward& forward, Reads reads)
    : parts_(std::make_unique<Parts>(problem, forward)) {
    if (reads == Reads::density) return;
    const Points points = scatter(problem.model, fresh_points(problem.model));
    for (std::size_t f = 0; f < problem.model.fields().size(); ++f) {
        parts_->fields.push_back(forward.reader({{Symbol::Kind::field, f}, &points}));
    }
}

Evaluator::~Evaluator() = default;

Posterior& Evaluator::posterior() {
    return parts_->posterior;
}

Evaluation Evaluator::at_theta(std::span<const double> theta) {
    std::vector<double> values(probe_count(parts_->problem));
    if (!posterior().forward().solve(theta, values)) return {};
    return parts_->solved(JointLikelihood(parts_->problem).readings(theta, values));
}

Evaluation Evaluator::at(std::span<const double> position) {
    std::vector<double> gradient(position.size());
    const double log_density = posterior().log_density(position, gradient);
    if (!std::isfinite(log_density)) return {};
    // A likelihood that reads no field has not asked for a solution.
    Evaluation evaluation =
        posterior().probe_values().empty()
            ? at_theta(posterior().theta())
            : parts_->solved(parts_->fields.empty() ? Posterior::Readings{} : posterior().readings());
    evaluation.log_density = log_density;
    for (double& slope : gradient) slope *= parts_->problem.error_weight;
    evaluation.gradient = std::move(gradient);
    return evaluation;
}

std::vector<Evaluation> Evaluator::at(const Positions& positions) {
    std::vector<Evaluation> evaluations;
    for (const auto& position : positions) evaluations.push_back(at(position));
    return evaluations;
}

Effort& operator+=(Effort& total, const Effort& more) {
    total.solves += more.solves;
    total.iterations += more.iterations;
    total.failures += more.failures;
    total.escalations += more.escalations;
    total.reference_solves += more.reference_solves;
    total.work += more.work;
    return total;
}

}  // namespace bbilo
