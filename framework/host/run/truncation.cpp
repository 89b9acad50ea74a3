#include "run/truncation.hpp"

#include "experiment/function_graph.hpp"
#include "expression/nonlocal.hpp"
#include "model/functions.hpp"
#include "numerics/dense.hpp"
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
constexpr double most_growth = 6;

/// The last octave stands in well for the omitted terms at any one point, and errs only between points that are close.
constexpr double error_at_a_point = 0.25;

constexpr std::size_t trial_draws = 48;
constexpr std::uint64_t trial_stream = 0x747275;

using Quantities = std::function<std::vector<double>(std::span<const double> theta)>;

/// For each quantity, the variance that the last octave gives it, over its posterior variance.
Eigen::ArrayXd octave_shares(const Quantities& quantities, const Positions& draws,
                             std::span<const std::size_t> octave) {
    std::vector<Vector> whole;
    Eigen::ArrayXd change;
    for (std::vector<double> theta : draws) {
        const Vector with = const_view(quantities(theta));
        for (const std::size_t i : octave) theta[i] = 0;
        const Eigen::ArrayXd gap = with - const_view(quantities(theta));
        if (whole.empty()) change.setZero(gap.size());
        if (!gap.allFinite()) continue;
        whole.push_back(with);
        change += gap.square();
    }
    Vector mean = Vector::Zero(change.size());
    for (const Vector& one : whole) mean += one / whole.size();
    Eigen::ArrayXd scatter = Eigen::ArrayXd::Zero(change.size());
    for (const Vector& one : whole) scatter += (one - mean).array().square();
    return (scatter > 0).select(change / scatter, 0);
}

/// True of what depends on the functions' values at just one place.
bool reads_one_point(const Expr& e) {
    std::size_t reads = 0;
    for (const Listing::Step& step : Listing(e).steps) {
        const Expr::Node& node = step.expression.node();
        const bool plain = node.symbol.kind == Symbol::Kind::function && node.symbol.order == Order{};
        if (node.op == Op::integral || (is_sample(node) && !plain)) return false;
        reads += is_sample(node) ? 1 : 0;
    }
    return reads == 1;
}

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
        note(lost_sd(error_at_a_point * octave_shares(values, draws_, truncation_.last_octave).mean()), "its values");
    }

    void on_derived(const Context& context) {
        const std::vector<std::string> names = derived_names(experiment_);
        if (names.empty()) return;
        const auto forward = derived_read_fields(experiment_) ? experiment_.solver->forward() : nullptr;
        Derivation derivation(experiment_, forward.get());
        const auto values = [&](std::span<const double> theta) { return context.breathe(), derivation.at(theta); };
        const Eigen::ArrayXd shares = octave_shares(values, draws_, truncation_.last_octave);
        const std::vector<Derived>& stated = experiment_.stated.model.derived();
        for (Index k = 0; k < shares.size(); ++k) {
            const auto own = std::ranges::find(stated, names[k], &Derived::name);
            note(lost_sd((own != stated.end() && reads_one_point(own->value) ? error_at_a_point : 1) * shares[k]),
                 names[k]);
        }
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
        error.enough = static_cast<std::size_t>(std::min(growth, most_growth) * static_cast<double>(size));
        error.may_grow = truncation_.most > size;
        if (error.may_grow) error.enough = std::min(error.enough, truncation_.most);
        return error;
    }

private:
    [[nodiscard]] const UnknownFunction& own() const { return experiment_.problem.functions[error_.function]; }
    [[nodiscard]] double lost_sd(double share) const { return 1 - 1 / std::sqrt(1 + omitted_ * share); }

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
