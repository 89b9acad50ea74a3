#include "axes.hpp"
#include "statistics/coefficient_prior.hpp"
#include "tensor/seams.hpp"

namespace bbilo {
namespace {

constexpr double most_cells = 1 << 16;

/// Constant on equal cells of the box.
class Zones final : public Function {
public:
    explicit Zones(Settings& settings)
        : axes_(settings),
          cells_(settings.numbers("cells", "Equal cells along each coordinate; by default 8")),
          place_(settings.place("cells")),
          stated_(settings) {}

    void attach(const Problem& problem, std::size_t /*size*/) override {
        axes_.bind(problem.model.coordinates());
        const auto counts = axes_.counts(cells_.empty() ? std::vector{8.0} : cells_, place_, "cells", 1);
        TensorSpline spline;
        double total = 1;
        for (std::size_t k = 0; k < axes_.size(); ++k) {
            spline.axes.push_back({axes_[k].index, axes_[k].lower, axes_[k].upper, static_cast<Index>(counts[k])});
            total *= static_cast<double>(counts[k]);
        }
        if (total > most_cells)
            throw InputError(place_,
                             fmt::format("that makes {} cells, and the limit is {}; use fewer", total, most_cells));
        prior_ = stated_.read(problem, static_cast<std::size_t>(total));
        seams_ = seams_of(spline, problem.model.coordinates());
        spline_ = std::make_shared<const TensorSpline>(std::move(spline));
    }

    [[nodiscard]] std::size_t size() const override { return prior_.columns.count; }
    [[nodiscard]] std::optional<CoefficientPrior> prior() const override { return prior_; }
    [[nodiscard]] std::vector<std::size_t> coordinates() const override { return axes_.indices(); }
    [[nodiscard]] bool identifiable() const override { return true; }
    [[nodiscard]] Expr definition(const Expr& leaf, std::size_t /*offset*/) const override { return seams_ * leaf; }

    [[nodiscard]] std::unique_ptr<FunctionSample> sample(const Symbol& symbol, const Points& points) const override {
        return sample_of(spline_, symbol, points);
    }

private:
    Axes axes_;
    std::vector<double> cells_;
    Place place_;
    PriorOfValues stated_;
    CoefficientPrior prior_;
    Expr seams_;
    std::shared_ptr<const TensorSpline> spline_;
};

std::unique_ptr<Function> make(Settings& settings) {
    return std::make_unique<Zones>(settings);
}

}  // namespace
}  // namespace bbilo

BBILO_PLUGIN(function, "piecewise", "Zones: a value on each of some equal cells, each with the same prior", bbilo::make)
