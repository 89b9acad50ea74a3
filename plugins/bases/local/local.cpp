// Each cell has a small frozen layer of its own: the Legendre polynomials up to a total degree. They are what a layer
// of sines becomes, once whitened, as its frequencies go to zero. At any other frequencies a cell cannot hold a
// straight line exactly, so errors stop falling as cells shrink.
#include <bbilo/basis.hpp>

#include <algorithm>
#include <cmath>
#include <map>
#include <mutex>
#include <numeric>
#include <utility>

namespace bbilo {
namespace {

constexpr int highest_degree = 16;

/// By the count of coordinates. Beyond these, a cell's cost rises faster than the count of cells falls.
constexpr std::array<int, max_coordinates> usual_degrees{9, 7, 6, 6};

/// A solution may be even or odd, so one more degree can add nothing.
constexpr int enrichment = 2;

/// Points are rounded to this share of a cell, so that those of different cells compare equal.
constexpr double grain = 0x1p-36;
constexpr std::size_t most_remembered_numbers = 1 << 20;

using Values = std::shared_ptr<const std::vector<double>>;

/// One derivative of the Legendre polynomials of mean square one, a degree after another. `below` is work space of
/// the same size as `values`.
void legendre(std::span<const double> x, int degree, int order, std::span<double> values, std::span<double> below) {
    const std::size_t n = x.size();
    if (order % 2 == 0) std::swap(values, below);
    std::fill_n(values.begin(), n * (degree + 1), 0);
    for (int d = 0; d <= order; ++d) {
        std::swap(values, below);
        std::fill_n(values.begin(), n, d == 0 ? 1 : 0);
        // Bonnet's recursion, differentiated d times.
        for (int k = 0; k < degree; ++k) {
            const double rise = (2 * k + 1.0) / (k + 1);
            const double fall = k / (k + 1.0);
            const double* last = &values[std::max(k - 1, 0) * n];
            for (std::size_t i = 0; i < n; ++i)
                values[(k + 1) * n + i] = rise * (x[i] * values[k * n + i] + d * below[k * n + i]) - fall * last[i];
        }
    }
    for (int k = 1; k <= degree; ++k) {
        const double norm = std::sqrt(2 * k + 1);
        for (std::size_t i = 0; i < n; ++i) values[k * n + i] *= norm;
    }
}

/// The features on the cell from -1 to 1. Most cells are read at the same points, so it remembers its answers.
class Layer {
public:
    Layer(std::size_t dimension, int degree) : dimension_(dimension), degree_(degree), powers_(1) {
        for (std::size_t a = 0; a < dimension; ++a) {
            for (std::size_t k = 0; k < powers_.size(); ++k) {
                Order raised = powers_[k];
                ++raised[a];
                if (std::reduce(raised.begin(), raised.end()) <= degree) powers_.push_back(raised);
            }
        }
    }

    [[nodiscard]] std::size_t dimension() const { return dimension_; }
    [[nodiscard]] int degree() const { return degree_; }
    [[nodiscard]] const std::vector<Order>& powers() const { return powers_; }

    /// `points` holds one coordinate after another.
    std::vector<Values> at(std::vector<double> points, std::span<const Order> orders) const {
        const std::scoped_lock lock(mutex_);
        if (remembered_ > most_remembered_numbers) {
            memory_.clear();
            remembered_ = 0;
        }
        auto& [key, known] = *memory_.try_emplace(std::move(points)).first;
        std::vector<Values> found;
        for (const Order& order : orders) {
            Values& values = known[order];
            if (!values) {
                values = evaluate(key, order);
                remembered_ += values->size() + key.size();
            }
            found.push_back(values);
        }
        return found;
    }

    std::shared_ptr<const Layer> of_degree(int degree) const {
        const std::scoped_lock lock(mutex_);
        auto& other = others_[degree];
        if (!other) other = std::make_shared<const Layer>(dimension_, degree);
        return other;
    }

private:
    [[nodiscard]] Values evaluate(std::span<const double> points, const Order& order) const {
        const std::size_t n = points.size() / dimension_;
        std::vector<double> values(n * powers_.size(), 1);
        std::vector<double> factors(n * (degree_ + 1));
        std::vector<double> below(factors.size());
        for (std::size_t a = 0; a < dimension_; ++a) {
            legendre(points.subspan(a * n, n), degree_, order[a], factors, below);
            for (std::size_t k = 0; k < powers_.size(); ++k) {
                const double* factor = &factors[powers_[k][a] * n];
                double* value = &values[k * n];
#pragma omp simd
                for (std::size_t i = 0; i < n; ++i) value[i] *= factor[i];
            }
        }
        return std::make_shared<const std::vector<double>>(std::move(values));
    }

    std::size_t dimension_;
    int degree_;
    std::vector<Order> powers_;

    mutable std::mutex mutex_;
    mutable std::map<std::vector<double>, std::map<Order, Values>> memory_;
    mutable std::size_t remembered_ = 0;
    mutable std::map<int, std::shared_ptr<const Layer>> others_;
};

class LocalBasis final : public Basis {
public:
    LocalBasis(std::shared_ptr<const Layer> layer, std::vector<Box> cells)
        : layer_(std::move(layer)), cells_(std::move(cells)) {}

    [[nodiscard]] const std::vector<Box>& pieces() const override { return cells_; }
    [[nodiscard]] std::size_t width() const override { return layer_->powers().size(); }
    [[nodiscard]] std::size_t order() const override { return layer_->degree() + 1; }
    [[nodiscard]] State save() const override { return {{"local.degree", {1.0 * layer_->degree()}}}; }

    [[nodiscard]] std::vector<FeatureBlock> features(std::size_t piece, const Points& points, const Offset& offset,
                                                     std::span<const Order> orders) const override {
        const Box& cell = cells_[piece];
        std::vector<double> local;
        local.reserve(points.count * layer_->dimension());
        for (std::size_t a = 0; a < layer_->dimension(); ++a) {
            // A finite difference comes as an offset, which must not be rounded.
            const double shift = 2 * offset[a] / cell.length(a);
            const double grains = 2 / grain / cell.length(a);
            for (const double x : points.coordinates[a])
                local.push_back(std::nearbyint((x - cell.lower[a]) * grains) * grain - 1 + shift);
        }
        std::vector<FeatureBlock> blocks;
        for (Values& values : layer_->at(std::move(local), orders)) {
            const Order& order = orders[blocks.size()];
            FeatureBlock& block = blocks.emplace_back(FeatureBlock{std::move(values)});
            for (std::size_t a = 0; a < layer_->dimension(); ++a) {
                for (int k = 0; k < order[a]; ++k) block.scale *= 2 / cell.length(a);
            }
        }
        return blocks;
    }

    void features_at(std::size_t piece, const Offset& point, const Order& order, std::span<double> out) const override {
        const Box& cell = cells_[piece];
        std::array<double, highest_degree + enrichment + 1> factors;
        std::array<double, factors.size()> below;
        if (std::cmp_greater_equal(layer_->degree(), factors.size()))
            return Basis::features_at(piece, point, order, out);
        std::ranges::fill(out, 1);
        for (std::size_t a = 0; a < layer_->dimension(); ++a) {
            const double stretch = 2 / cell.length(a);
            const double local = (point[a] - cell.lower[a]) * stretch - 1;
            legendre({&local, 1}, layer_->degree(), order[a], factors, below);
            double scale = 1;
            for (int k = 0; k < order[a]; ++k) scale *= stretch;
            for (std::size_t k = 0; k < out.size(); ++k) out[k] *= scale * factors[layer_->powers()[k][a]];
        }
    }

    [[nodiscard]] std::unique_ptr<Basis> on(std::vector<Box> pieces) const override {
        return std::make_unique<LocalBasis>(layer_, std::move(pieces));
    }

    [[nodiscard]] std::unique_ptr<Basis> enriched() const override {
        return std::make_unique<LocalBasis>(layer_->of_degree(layer_->degree() + enrichment), cells_);
    }

    [[nodiscard]] std::unique_ptr<Basis> smoothest() const override {
        return std::make_unique<LocalBasis>(layer_->of_degree(layer_->degree() / 2), cells_);
    }

    [[nodiscard]] Offset finest_detail(std::span<const double> contributions) const override {
        Offset detail{};
        for (std::size_t k = 0; k < contributions.size(); ++k) {
            const Order& powers = layer_->powers()[k];
            const int degree = std::reduce(powers.begin(), powers.end());
            if (degree <= layer_->degree() - enrichment || degree == 0) continue;
            for (std::size_t a = 0; a < max_coordinates; ++a)
                detail[a] += contributions[k] * contributions[k] * powers[a] / degree;
        }
        return detail;
    }

private:
    std::shared_ptr<const Layer> layer_;
    std::vector<Box> cells_;
};

kinds::basis::Product local(Settings& settings) {
    const auto chosen =
        settings.integer_or_auto("degree", "The total degree of each cell's features", {2, highest_degree});
    return [chosen](const BasisSource& source) {
        const std::size_t dimension = source.domain->dimension();
        int degree = static_cast<int>(chosen.value_or(usual_degrees.at(dimension - 1)));
        // Each derivative that an equation takes beyond the second costs a degree of accuracy.
        int highest = 2;
        for (const Constraint& equation : source.model.equations()) {
            for (const Symbol& sample : symbols(equation.residual, Symbol::Kind::field))
                highest = std::max(highest, std::reduce(sample.order.begin(), sample.order.end()));
        }
        if (!chosen) degree += highest - 2;
        if (const auto saved = source.state.find("local.degree"); saved != source.state.end())
            degree = static_cast<int>(std::clamp<double>(saved->second.at(0), 2, highest_degree));
        return std::make_unique<LocalBasis>(std::make_shared<const Layer>(dimension, degree), source.domain->regions());
    };
}

}  // namespace
}  // namespace bbilo

BBILO_PLUGIN(basis, "local", "A small frozen layer on each cell, refined where the error is", bbilo::local)
