#include "axes.hpp"
#include "expression/node.hpp"
#include "expression/piecewise_cubic.hpp"
#include "settings/declared.hpp"
#include "statistics/coefficient_prior.hpp"
#include "tensor/seams.hpp"
#include "text/characters.hpp"

namespace bbilo {
namespace {

constexpr double most_values = 1 << 16;
constexpr std::size_t most_cubic_knots = 1024;

/// A function of a field is written out term by term in the equations.
constexpr double most_values_of_field = 144;

/// The weights of the cubic B-splines in the natural spline that is 1 at one knot and 0 at the others, a column each.
Matrix natural_cardinals(Index knots) {
    // A knot's value is (1, 4, 1) / 6 of its three weights. Without curvature at an end, it is the middle one there.
    Matrix weights = Matrix::Zero(knots + 2, knots);
    weights.middleRows(1, knots).diagonal().setConstant(6);
    weights(1, 0) = weights(knots, knots - 1) = 1;
    Vector above = Vector::Zero(knots + 1);
    for (Index i = 2; i < knots; ++i) {
        above[i] = 1 / (4 - above[i - 1]);
        weights.row(i) = (weights.row(i) - weights.row(i - 1)) * above[i];
    }
    for (Index i = knots - 1; i > 1; --i) weights.row(i) -= above[i] * weights.row(i + 1);
    weights.row(0) = 2 * weights.row(1) - weights.row(2);
    weights.row(knots + 1) = 2 * weights.row(knots) - weights.row(knots - 1);
    return weights;
}

/// Solvers know a kink in this form, and widen it where they must.
Expr ramp(const Expr& argument, double from) {
    return choose(argument - from, argument - from, 0);
}

/// The natural cubic spline that is 1 at one knot and 0 at the others. It goes on straight for a cell past each end.
std::shared_ptr<const Primitive> cubic_cardinal(const SplineAxis& axis, Index knot) {
    const auto value = [&](Index k) { return k == knot ? 1.0 : 0.0; };
    const auto weight = [&](Index j) { return axis.terms(j, knot); };
    const auto bend = [&](Index k) { return weight(k) - 2 * weight(k + 1) + weight(k + 2); };
    const double h = axis.edge(1) - axis.edge(0);
    const auto slope = [&](Index k) { return (weight(k + 2) - weight(k)) / (2 * h); };
    std::vector<CubicPiece> pieces{{axis.lower - h, {weight(0)}}, {axis.lower - h, {weight(0), slope(0)}}};
    for (Index k = 0; k < axis.cells; ++k)
        pieces.push_back(
            {axis.edge(k), {value(k), slope(k), bend(k) / (2 * h * h), (bend(k + 1) - bend(k)) / (6 * h * h * h)}});
    pieces.push_back({axis.upper, {value(axis.cells), slope(axis.cells)}});
    pieces.push_back({axis.upper + h, {weight(axis.cells + 2)}});
    return piecewise_cubic(std::move(pieces));
}

/// The curve through some values, at an argument.
Expr curve(const SplineAxis& axis, std::span<const Expr> values, const Expr& argument) {
    Expr sum = axis.degree == 1 ? values[0] : 0;
    const Expr within = axis.lower + ramp(argument, axis.lower) - ramp(argument, axis.upper);
    const double h = axis.edge(1) - axis.edge(0);
    for (Index k = 0; k <= axis.cells; ++k) {
        const Expr before = k > 0 ? values[k] - values[k - 1] : 0;
        const Expr after = k < axis.cells ? values[k + 1] - values[k] : 0;
        sum = sum + (axis.degree == 1 ? (after - before) / h * ramp(argument, axis.edge(k))
                                      : values[k] * call(cubic_cardinal(axis, k), {within}));
    }
    return sum;
}

/// The curve through values at evenly spaced knots, along coordinates or fields.
class Spline final : public Function {
public:
    explicit Spline(Settings& settings)
        : axes_(settings),
          knots_(settings.numbers("knots", "Evenly spaced knots along each argument, ends included; by default 6")),
          degree_(settings.integer("degree", 3, "1 joins the values by lines, and 3 by a natural cubic spline")),
          ranges_(rows_of_texts(settings, "range", "[low, high], or one such for each argument; by default the domain",
                                true)),
          stated_(settings),
          settings_(settings) {}

    void attach(const Problem& problem, std::size_t /*size*/) override {
        if (degree_ != 1 && degree_ != 3)
            throw InputError(settings_.place("degree"), "a spline's degree is 1 or 3; choose one");
        find_arguments(problem.model);
        const Place place = settings_.place("knots");
        const auto counts = axes_.counts(knots_.empty() ? std::vector{6.0} : knots_, place, "knots", 2);
        double total = 1;
        for (const std::size_t count : counts) total *= static_cast<double>(count);
        if (const double most = of_fields_ ? most_values_of_field : most_values; total > most)
            throw InputError(place,
                             fmt::format("that makes {} values, and the limit is {}; use fewer knots", total, most));
        if (degree_ == 3 && std::ranges::max(counts) > most_cubic_knots)
            throw InputError(
                place, fmt::format("a cubic spline takes up to {} knots; use fewer, or degree = 1", most_cubic_knots));

        TensorSpline spline;
        for (std::size_t k = 0; k < counts.size(); ++k) {
            Coordinate& argument = arguments_[k];
            read_range(k, argument, problem);
            const auto count = static_cast<Index>(counts[k]);
            spline.axes.push_back({argument.index, argument.lower, argument.upper, count - 1, static_cast<int>(degree_),
                                   degree_ == 3 ? natural_cardinals(count) : Matrix()});
        }
        prior_ = stated_.read(problem, static_cast<std::size_t>(total));
        if (!of_fields_) seams_ = seams_of(spline, problem.model.coordinates());
        spline_ = std::make_shared<const TensorSpline>(std::move(spline));
    }

    [[nodiscard]] std::size_t size() const override { return prior_.columns.count; }
    [[nodiscard]] std::optional<CoefficientPrior> prior() const override { return prior_; }
    [[nodiscard]] std::vector<std::size_t> coordinates() const override { return axes_.indices(); }
    [[nodiscard]] bool identifiable() const override { return true; }
    [[nodiscard]] std::vector<Coordinate> arguments() const override {
        return of_fields_ ? arguments_ : std::vector<Coordinate>();
    }

    [[nodiscard]] Expr definition(const Expr& leaf, std::size_t offset) const override {
        if (!of_fields_) return seams_ * leaf;
        std::vector<Expr> sums(size());
        for (std::size_t i = 0; i < sums.size(); ++i) sums[i] = parameter_leaf(offset + i);
        for (std::size_t k = values_.size(); k-- > 0;) {
            const SplineAxis& axis = spline_->axes[k];
            std::vector<Expr> fewer(sums.size() / axis.size());
            for (std::size_t i = 0; i < fewer.size(); ++i)
                fewer[i] = curve(axis, std::span(sums).subspan(i * axis.size(), axis.size()), values_[k]);
            sums = std::move(fewer);
        }
        return sums.front();
    }

    [[nodiscard]] std::unique_ptr<FunctionSample> sample(const Symbol& symbol, const Points& points) const override {
        return sample_of(spline_, symbol, points);
    }

private:
    void find_arguments(const Model& model) {
        std::vector<Coordinate> known = model.coordinates();
        for (const Field& field : model.fields()) known.push_back({field.name, known.size(), NAN, NAN});
        Axes all = axes_;
        all.bind(known, "a coordinate or a field");
        of_fields_ = std::ranges::max(all.indices()) >= model.coordinates().size();
        if (all.size() > 3) throw InputError(settings_.place("of"), "a spline takes up to three arguments; use fewer");
        if (!of_fields_) axes_ = all;
        for (std::size_t k = 0; k < all.size(); ++k) {
            arguments_.push_back({all[k].name, of_fields_ ? k : all[k].index, all[k].lower, all[k].upper});
            if (of_fields_ && all[k].moving) arguments_.back().lower = NAN;
            values_.push_back(model.scope().names.at(all[k].name).value);
        }
    }

    void read_range(std::size_t k, Coordinate& argument, const Problem& problem) const {
        const Place place = settings_.place("range");
        std::vector<Text> ends;
        for (const auto& row : ranges_) ends.insert(ends.end(), row.begin(), row.end());
        if (ends.empty() && !std::isnan(argument.lower)) return;
        if (ends.empty()) {
            throw InputError(place, fmt::format("a spline of {} needs the values that its knots span; add, say, range "
                                                "= [0, 1]",
                                                quote(argument.name)));
        }
        if (ends.size() != 2 * arguments_.size())
            throw InputError(place,
                             "`range` needs [low, high] for each name in `of`, as in [0, 1] or [[0, 1], [5, 9]]");
        const auto number = [&](const Text& text) {
            return parse(text, problem.model.scope(), "`range`").constant().value_or(NAN);
        };
        argument.lower = number(ends[2 * k]);
        argument.upper = number(ends[2 * k + 1]);
        if (!(argument.lower < argument.upper) || !std::isfinite(argument.length()))
            throw InputError(ends[2 * k].place, "a range needs two finite numbers, the lower first; correct it");
    }

    Axes axes_;  ///< Bound only for a function of coordinates alone
    std::vector<double> knots_;
    std::int64_t degree_;
    std::vector<std::vector<Text>> ranges_;
    PriorOfValues stated_;
    Settings settings_;

    bool of_fields_ = false;
    std::vector<Coordinate> arguments_;
    std::vector<Expr> values_;  ///< What each argument stands for
    CoefficientPrior prior_;
    Expr seams_;
    std::shared_ptr<const TensorSpline> spline_;
};

std::unique_ptr<Function> make(Settings& settings) {
    return std::make_unique<Spline>(settings);
}

}  // namespace
}  // namespace bbilo

BBILO_PLUGIN(function, "spline", "A curve through values at evenly spaced knots, along coordinates or fields",
             bbilo::make)
