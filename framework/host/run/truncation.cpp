#include "run/truncation.hpp"

#include "experiment/function_graph.hpp"
#include "expression/node.hpp"
#include "model/functions.hpp"
#include "numerics/dense.hpp"
#include "posterior/coefficients.hpp"
#include "posterior/quadratic.hpp"
#include "run/derived.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace bbilo {
namespace {

// A series grows where its effect is over the first, to a size that should give the second. The third is a warning.
constexpr double growing_effect = 0.06;
constexpr double wanted_effect = 0.03;
constexpr double harmful_effect = 0.1;

/// The estimate errs high where the series is far too short, so it grows in stages.
constexpr double least_growth = 2;
constexpr double most_growth = 6;

/// The last octave stands in for the omitted terms at best this well, as a share of their variance.
constexpr double least_mismatch = 0.25;

/// What does not fall faster from octave to octave, such as a rough field's slope, may have no variance at all.
constexpr double slowest_decay = 0.85;

/// Where nothing is solved, each draw is perturbed so many times.
constexpr int cheap_repeats = 6;

constexpr std::size_t trial_draws = 48;
constexpr std::uint64_t trial_stream = 0x747275;

using Quantities = std::function<std::vector<double>(std::span<const double> theta)>;

class Gauge {
public:
    Gauge(const Experiment& experiment, std::size_t function, Truncation truncation, const Positions& draws)
        : experiment_(experiment), draws_(draws), truncation_(std::move(truncation)), error_{function} {
        const Expr omitted = in_problem(experiment.problem, truncation_.omitted);
        for (const auto& theta : draws) omitted_ += value_at(omitted, theta) / static_cast<double>(draws.size());
        for (std::size_t& i : truncation_.last_octave) i += own().offset;
    }

    /// The function's values, on average over its domain.
    void on_values() {
        FunctionGraph graph(experiment_.problem, error_.function, 2 * watched_points(*own().family));
        const auto values = [&](std::span<const double> theta) { return to_vector(const_view(graph.at(theta))); };
        note(lost_sd(octave_shares(values, 1).colwise().mean()), "its values");
    }

    void on_derived(const Context& context) {
        const std::vector<std::string> names = derived_names(experiment_);
        if (names.empty()) return;
        const auto forward = derived_read_fields(experiment_) ? experiment_.solver->forward() : nullptr;
        Derivation derivation(experiment_, forward.get());
        const auto values = [&](std::span<const double> theta) { return context.breathe(), derivation.at(theta); };
        const Eigen::ArrayX2d shares = octave_shares(values, forward ? 1 : cheap_repeats);
        for (Index k = 0; k < shares.rows(); ++k) note(lost_sd(shares.row(k)), names[k]);
    }

    // The omitted terms are noise that the likelihood does not know of. Its size, against what the data could have
    // been, is the degrees of freedom that the data would spend on them. A parameter may take all of it up.
    void on_data(const Laplace& laplace) {
        const Vector shares = informed_shares(laplace);
        const double spent = omitted_ * shares(truncation_.last_octave).sum();
        const double all = std::max(1.0, shares.sum());
        note(spent / all / 2, "the fit to the data");
        if (!experiment_.problem.parameters.empty()) note(spent / std::sqrt(2 * all) / 2, "the parameters");
    }

    [[nodiscard]] TruncationError error() const {
        TruncationError error = error_;
        const std::size_t size = own().family->size();
        const double growth = std::pow(std::max(1.0, error.effect / wanted_effect), truncation_.growth);
        error.enough =
            static_cast<std::size_t>(std::clamp(growth, least_growth, most_growth) * static_cast<double>(size));
        error.may_grow = truncation_.most > size;
        if (error.may_grow) error.enough = std::min(error.enough, truncation_.most);
        return error;
    }

private:
    [[nodiscard]] const UnknownFunction& own() const { return experiment_.problem.functions[error_.function]; }

    /// For each quantity: the variance that a prior draw of the last octave gives it, and of the one before, over its
    /// posterior variance. The terms come in rising frequency.
    [[nodiscard]] Eigen::ArrayX2d octave_shares(const Quantities& quantities, int repeats) const {
        const auto size = static_cast<Index>(own().family->size());
        const Index last = size - std::ssize(truncation_.last_octave);
        const std::array<Index, 3> ends{size, last, last * last / size};
        Random random(experiment_.seed, trial_stream, 1);
        std::vector<Vector> plain;
        Eigen::ArrayX2d changes;
        for (const std::vector<double>& theta : draws_) {
            const Vector values = const_view(quantities(theta));
            if (changes.size() == 0) changes.setZero(values.size(), 2);
            if (!values.allFinite()) continue;
            plain.push_back(values);
            for (int k = 0; k < 2 * repeats; ++k) {
                std::vector<double> fresh = theta;
                draw_coefficients(experiment_.problem, own(), fresh, random);
                Vector moved = const_view(theta);
                const auto octave = Eigen::seq(ends.at(k % 2 + 1) + own().offset, ends.at(k % 2) + own().offset - 1);
                moved(octave) += const_view(fresh)(octave);
                const Eigen::ArrayXd gap = const_view(quantities(span_of(moved))) - values;
                changes.col(k % 2) += gap.isFinite().select(gap.square(), 0) / repeats;
            }
        }
        Vector mean = Vector::Zero(changes.rows());
        for (const Vector& one : plain) mean += one / plain.size();
        Eigen::ArrayXd scatter = Eigen::ArrayXd::Zero(changes.rows());
        for (const Vector& one : plain) scatter += (one - mean).array().square();
        return changes.colwise() * (scatter > 0).select(scatter.inverse(), 0);
    }

    /// The omitted octaves go on as a geometric series, which is set against what the last one carries for them.
    [[nodiscard]] double lost_sd(const Eigen::Array2d& shares) const {
        const double carried = omitted_ * shares[0];
        const double decay = std::fmin((shares[0] - carried) / shares[1], slowest_decay);
        const double beyond = (shares[0] - carried) * decay / (1 - decay);
        return 1 - 1 / std::sqrt(1 + std::max(least_mismatch * carried, std::abs(beyond - carried)));
    }

    void note(double effect, const std::string& on) {
        if (effect > error_.effect) std::tie(error_.effect, error_.on) = std::pair(effect, on);
    }

    const Experiment& experiment_;
    const Positions& draws_;
    Truncation truncation_;
    double omitted_ = 0;
    TruncationError error_;
};

}  // namespace

std::vector<TruncationError> truncation_errors(const Experiment& experiment, const Laplace& laplace,
                                               const Positions& draws, const Context& context) {
    std::vector<TruncationError> errors;
    for (std::size_t i = 0; i < experiment.problem.functions.size() && draws.size() > 1; ++i) {
        auto truncation = experiment.problem.functions[i].family->truncation();
        if (!truncation) continue;
        Gauge gauge(experiment, i, std::move(*truncation), draws);
        gauge.on_values();
        gauge.on_derived(context);
        gauge.on_data(laplace);
        errors.push_back(gauge.error());
    }
    return errors;
}

std::vector<double> larger_sizes(const Experiment& experiment, const Laplace& laplace, const Context& context) {
    const auto is_series = [](const UnknownFunction& function) { return function.family->truncation().has_value(); };
    if (std::ranges::none_of(experiment.problem.functions, is_series)) return {};
    Random random(experiment.seed, trial_stream);
    Positions draws(trial_draws, laplace.mode);
    for (std::vector<double>& draw : draws) {
        for (double& value : draw) value = random.normal();
        laplace.colour(draw, draw);
        view(draw) += const_view(laplace.mode);
        draw = constrain(experiment.problem, draw);
    }
    std::vector<double> sizes = experiment.sizes;
    for (const TruncationError& error : truncation_errors(experiment, laplace, draws, context)) {
        if (!error.may_grow || error.effect <= growing_effect) continue;
        context.say(fmt::format("{} needs more than {} modes for {}: starting again with {}",
                                experiment.problem.functions[error.function].name, sizes[error.function], error.on,
                                error.enough));
        sizes[error.function] = static_cast<double>(error.enough);
    }
    return sizes == experiment.sizes ? std::vector<double>() : sizes;
}

std::optional<Finding> truncation_finding(const Experiment& experiment, const TruncationError& error) {
    if (error.effect <= harmful_effect) return std::nullopt;
    const UnknownFunction& function = experiment.problem.functions[error.function];
    return Finding{error.effect > 0.5 ? Finding::Severity::failure : Finding::Severity::warning, "truncation",
                   fmt::format("{0} has too few modes: what its {1} leave out matters to {2}, as an error of about "
                               "{3:.0f}% in an sd would. Set functions.{0}.modes = {4} or \"auto\", or, if that is "
                               "over the limit, raise its `nu`.",
                               function.name, function.family->size(), error.on, 100 * error.effect, error.enough)};
}

}  // namespace bbilo
