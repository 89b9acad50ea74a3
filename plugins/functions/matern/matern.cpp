// A stationary Gaussian field with Matern's covariance. Its coefficients weigh sines and cosines, and `sd` and `length`
// enter only their prior, so solvers see the same functions whether or not those are parameters.
#include "axes.hpp"
#include "expression/node.hpp"
#include "spectrum.hpp"
#include "statistics/coefficient_prior.hpp"

#include <numbers>

namespace bbilo {
namespace {

// The first choice of terms has about this share of the variance beyond it, but follows so many waves along the box at
// least. A run asks for more if its data need them. Each list is by the count of coordinates.
constexpr double first_omitted = 2e-3;
constexpr std::array<double, 3> fewest_waves{8, 4, 2};
constexpr std::array<std::size_t, 3> most_at_first{256, 2048, 4096};
constexpr std::array<std::size_t, 3> most_coefficients{2048, 1 << 15, 1 << 15};

/// An unknown length may turn out the first of these times its init, or the second times the box's longest side.
constexpr double longest_length = 20;
constexpr double longest_in_boxes = 8;

class Matern final : public Function {
public:
    explicit Matern(Settings& settings)
        : axes_(settings),
          sd_(settings.text("sd", "Its sd at each point: a number, or a parameter")),
          length_(
              settings.text("length", "The correlation length, in the coordinates' units: a number, or a parameter")),
          nu_(settings.number("nu", 1.5, "Smoothness: 0.5, 1.5 or 2.5")),
          mean_(settings.optional_text("mean", "A number, a parameter or a trend in the coordinates; by default 0")),
          modes_(
              settings.integer_or_auto("modes", "Coefficients in all; auto keeps what the posterior needs", {1, 1e9})),
          settings_(settings) {}

    void attach(const Problem& problem, std::size_t size) override {
        axes_.bind(problem.model.coordinates());
        check();
        const Expr sd = positive(sd_, problem, "`sd`");
        const Expr kappa = std::sqrt(2 * nu_) / positive(length_, problem, "`length`");
        if (mean_) trend_ = read_mean(*mean_, problem);

        std::vector<Coordinate> axes;
        axes.reserve(axes_.size());
        for (std::size_t k = 0; k < axes_.size(); ++k) axes.push_back(axes_[k]);
        const double extent = std::ranges::max(axes, {}, &Coordinate::length).length();
        const double first = at_inits(kappa, problem);
        const SpectralRule rule(
            axes,
            kappa.constant() ? first
                             : std::min(first / longest_length, std::sqrt(2 * nu_) / (longest_in_boxes * extent)),
            nu_);
        if (size == 0) {
            const double frequency = std::max(first * std::sqrt(std::pow(first_omitted, -1 / nu_) - 1),
                                              2 * std::numbers::pi * fewest_waves.at(axes.size() - 1) / extent);
            size = rule.size_up_to(frequency, most_at_first.at(axes.size() - 1));
        }
        keep(rule.series(modes_ ? *modes_ : std::min(size, most())), sd, kappa);
    }

    [[nodiscard]] std::size_t size() const override { return prior_.columns.count; }
    [[nodiscard]] std::optional<CoefficientPrior> prior() const override { return prior_; }
    [[nodiscard]] std::optional<Truncation> truncation() const override { return truncation_; }
    [[nodiscard]] std::vector<std::size_t> coordinates() const override { return axes_.indices(); }
    [[nodiscard]] bool identifiable() const override { return false; }
    [[nodiscard]] Expr definition(const Expr& leaf, std::size_t /*offset*/) const override { return trend_ + leaf; }

    [[nodiscard]] std::unique_ptr<FunctionSample> sample(const Symbol& symbol, const Points& points) const override {
        return sample_of(spline_, symbol, points);
    }

private:
    [[nodiscard]] std::size_t most() const { return most_coefficients.at(axes_.size() - 1); }

    void check() const {
        if (nu_ != 0.5 && nu_ != 1.5 && nu_ != 2.5)
            throw InputError(settings_.place("nu"), "`nu` is 0.5, 1.5 or 2.5, from rough to smooth; choose one");
        if (axes_.size() > 3)
            throw InputError(settings_.place("of"), "a Matern field takes up to three coordinates; use fewer");
        if (modes_ > most()) {
            throw InputError(settings_.place("modes"),
                             fmt::format("along so many coordinates `modes` is at most {}; lower it", most()));
        }
    }

    static Expr positive(const Text& text, const Problem& problem, const std::string& what) {
        Expr value = read_hyperparameter(text, problem, what);
        const double first = at_inits(value, problem);
        const auto leaf = value.symbol();
        if (first > 1e-150 && first < 1e150 && !(leaf && problem.parameters[leaf->index].lower.constant() < 0))
            return value;
        throw InputError(text.place, value.constant()
                                         ? what + " must be above zero, and of a size that can be squared; correct it"
                                         : what +
                                               " must stay above zero; give its parameter a prior such "
                                               "as lognormal, or lower = 0");
    }

    [[nodiscard]] Expr read_mean(const Text& text, const Problem& problem) const {
        Expr mean = parse(text, problem.model.scope(), "`mean`");
        for (const Symbol& leaf : symbols(mean)) {
            if (leaf.kind == Symbol::Kind::parameter
                    ? !problem.parameters[leaf.index].per_experiment
                    : leaf.kind == Symbol::Kind::coordinate && std::ranges::count(axes_.indices(), leaf.index) > 0)
                continue;
            throw InputError(text.place,
                             "`mean` may use only numbers, the coordinates in `of`, and parameters without `per`; add "
                             "the rest to the function in the equations");
        }
        return mean;
    }

    // The last octave also carries the variance of all that lie beyond. Data seldom tell such short waves apart, and
    // so the variance at each point is right, however rough the field is.
    void keep(SpectralRule::Series series, const Expr& sd, const Expr& kappa) {
        const double half = static_cast<double>(axes_.size()) / 2;
        const auto beyond = [&](double frequency) { return pow(1 + pow(frequency / kappa, 2), -nu_); };
        truncation_ = {.omitted = beyond(series.cutoff) / beyond(series.last_octave),
                       .growth = half / nu_,
                       .most = modes_ ? series.frequencies.size() : most()};
        std::vector<double> last(series.frequencies.size());
        for (std::size_t i = 0; i < last.size(); ++i) {
            last[i] = series.frequencies[i] > series.last_octave ? 1 : 0;
            if (last[i] > 0) truncation_.last_octave.push_back(i);
        }

        const Expr frequency(Symbol{Symbol::Kind::column, 0});
        const Expr weight =
            Expr(Symbol{Symbol::Kind::column, 1}) / (1 - Expr(Symbol{Symbol::Kind::column, 2}) * truncation_.omitted);
        const double norm = std::tgamma(nu_ + half) / (std::tgamma(nu_) * std::pow(std::numbers::pi, half));
        const Expr amplitude =
            sqrt(norm * weight) * sd * pow(kappa, -half) * exp(-(nu_ + half) / 2 * log1p(pow(frequency / kappa, 2)));
        prior_ =
            normal_coefficients(amplitude, {series.frequencies.size(), {}, {series.frequencies, series.weights, last}});
        spline_ = std::make_shared<const TensorSpline>(std::move(series.spline));
    }

    Axes axes_;
    Text sd_;
    Text length_;
    double nu_;
    std::optional<Text> mean_;
    std::optional<std::size_t> modes_;
    Settings settings_;

    Expr trend_;
    CoefficientPrior prior_;
    Truncation truncation_;
    std::shared_ptr<const TensorSpline> spline_;
};

std::unique_ptr<Function> make(Settings& settings) {
    return std::make_unique<Matern>(settings);
}

}  // namespace
}  // namespace bbilo

BBILO_PLUGIN(function, "matern", "A stationary Gaussian random field, by its sd, correlation length and smoothness",
             bbilo::make)
