#include <bbilo/sampler.hpp>

#include "axes.hpp"
#include "jet_network.hpp"

namespace bbilo {
namespace {

constexpr std::size_t most_coefficients = 1 << 16;

class Network final : public Function {
public:
    explicit Network(Settings& settings)
        : axes_(settings),
          width_(settings.integer("width", 16, "Units in each hidden layer", {1, 4096})),
          depth_(settings.integer("depth", 1, "Hidden layers", {1, 64})),
          weight_sd_(settings.number("weight_sd", 1, "The prior sd of every weight and bias", positive)),
          place_(settings.place()) {}

    void bind(const std::vector<Coordinate>& coordinates) override {
        axes_.bind(coordinates);
        widths_.assign(depth_ + 2, width_);
        widths_.front() = static_cast<Index>(axes_.size());
        widths_.back() = 1;
        for (std::size_t i = 0; i + 1 < widths_.size(); ++i) size_ += (widths_[i] + 1) * widths_[i + 1];
        if (size_ > most_coefficients) {
            throw InputError(place_, fmt::format("this network has {} weights, and the limit is {}; lower `width` or "
                                                 "`depth`",
                                                 size_, most_coefficients));
        }
    }

    [[nodiscard]] std::size_t size() const override { return size_; }
    [[nodiscard]] double prior_sd() const override { return weight_sd_; }
    [[nodiscard]] std::vector<std::size_t> coordinates() const override { return axes_.indices(); }
    [[nodiscard]] bool identifiable() const override { return false; }

    // All weights zero is a saddle. A prior draw of the hidden layers under a zero output layer is the same function.
    [[nodiscard]] std::vector<double> start() const override {
        std::vector<double> coefficients(size_);
        Random random(0);
        std::generate_n(coefficients.begin(), size_ - width_ - 1, [&] { return weight_sd_ * random.normal(); });
        return coefficients;
    }

    [[nodiscard]] std::unique_ptr<FunctionSample> sample(const Symbol& symbol, const Points& points) const override {
        Matrix inputs(points.count, axes_.size());
        std::vector<int> orders;
        std::vector<double> rates;
        for (Index k = 0; k < inputs.cols(); ++k) {
            for (Index p = 0; p < inputs.rows(); ++p) inputs(p, k) = 2 * axes_.scaled(k, symbol, points, p) - 1;
            orders.push_back(symbol.order[axes_[k].index]);
            rates.push_back(2 / axes_[k].length());
        }
        return std::make_unique<JetNetwork>(inputs, orders, rates, widths_);
    }

private:
    Axes axes_;
    Index width_;
    Index depth_;
    double weight_sd_;
    Place place_;
    std::vector<Index> widths_;
    std::size_t size_ = 0;
};

std::unique_ptr<Function> make(Settings& settings) {
    return std::make_unique<Network>(settings);
}

}  // namespace
}  // namespace bbilo

BBILO_PLUGIN(function, "network", "A Bayesian tanh network with normal weights", bbilo::make)
