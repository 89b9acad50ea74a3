#include "bilo/basis.hpp"

#include <bbilo/solver.hpp>

#include "neural/differences.hpp"

#include <map>

namespace bbilo {
namespace {

constexpr Index batch = 64;

/// The sheets of some orders at one offset.
std::map<Order, Sheet> evaluate(const Basis& basis, const Points& points, const Offset& offset,
                                const std::vector<Order>& orders, std::size_t threads) {
    const Streams streams(orders);
    const Features features(basis.network, points, offset, streams);
    const auto count = static_cast<Index>(points.count);
    const Index width = basis.size() - 1;
    std::map<Order, Matrix> values;
    for (const Order& order : orders) values[order].resize(count, basis.size());

    const Context crew{.threads = count * width > 50000 ? threads : 1};
    crew.parallel((count + batch - 1) / batch, [&](std::size_t job) {
        const Index first = static_cast<Index>(job) * batch;
        const Index rows = std::min(batch, count - first);
        const Matrix hidden = features.at(first, rows);
        for (auto& [order, matrix] : values) {
            auto part = matrix.middleRows(first, rows);
            part.col(0).setConstant(order == Order{} ? 1 : 0);
            part.rightCols(width) = hidden.middleCols(streams.find({order}) * width, width);
            if (basis.mix.size() == 0) continue;
            Matrix turned = part.transpose();
            solve_triangular(basis.mix, Form::plain, turned);
            part = turned.transpose();
        }
    });

    std::map<Order, Sheet> sheets;
    for (auto& [order, matrix] : values) sheets[order] = std::make_shared<const Matrix>(std::move(matrix));
    return sheets;
}

/// Steps are shorter where an axis is stretched.
Sheet differenced_sheet(const Basis& basis, const Points& points, const Symbol& sample, std::size_t threads) {
    std::vector<Coordinate> coordinates;
    for (const Axis& axis : basis.axes) coordinates.push_back(axis.coordinate());
    Matrix sum = Matrix::Zero(static_cast<Index>(points.count), basis.size());
    for (const StencilPoint& tap : central_stencil(coordinates, sample.order, 1e-16)) {
        Points moved{points.count, points.coordinates};
        Vector weights = Vector::Constant(sum.rows(), tap.weight);
        for (std::size_t a = 0; a < coordinates.size(); ++a) {
            for (Index i = 0; i < sum.rows(); ++i) {
                double& x = moved.coordinates[a][i];
                const double stretch = basis.axes[a].stretch(x + sample.offset[a]);
                x += tap.offset[a] / stretch;
                weights[i] *= std::pow(stretch, sample.order[a]);
            }
        }
        sum += weights.asDiagonal() * *evaluate(basis, moved, sample.offset, {Order{}}, threads).at({});
    }
    if (sample.order != Order{}) sum.col(0).setZero();
    return std::make_shared<const Matrix>(std::move(sum));
}

class Solution final : public Primitive {
public:
    Solution(std::shared_ptr<const Basis> basis, Vector weights)
        : basis_(std::move(basis)), weights_(std::move(weights)) {}

    void evaluate(std::span<const double* const> arguments, std::span<double> values) const override {
        Points points{values.size()};
        for (const double* x : arguments) points.coordinates.emplace_back(x, x + values.size());
        view(values) = product(*basis_->sheets(points, std::array{Symbol{}}).front(), weights_);
    }

    [[nodiscard]] Expr partial(std::size_t /*argument*/, std::span<const Expr> /*arguments*/) const override {
        throw std::logic_error("a stored solution has no derivatives");
    }

private:
    std::shared_ptr<const Basis> basis_;
    Vector weights_;
};

}  // namespace

std::vector<Sheet> Basis::sheets(const Points& points, std::span<const Symbol> samples, std::size_t threads) const {
    std::map<Offset, std::vector<Order>> wanted;
    for (const Symbol& sample : samples) wanted[sample.offset].push_back(sample.order);
    std::map<Offset, std::map<Order, Sheet>> found;
    for (const auto& [offset, orders] : wanted) found[offset] = evaluate(*this, points, offset, orders, threads);
    std::vector<Sheet> result;
    for (const Symbol& sample : samples) result.push_back(found[sample.offset][sample.order]);
    return result;
}

std::vector<Sheet> Basis::differenced_sheets(const Points& points, std::span<const Symbol> samples,
                                             std::size_t threads) const {
    std::map<std::pair<Order, Offset>, Sheet> found;
    std::vector<Sheet> result;
    for (const Symbol& sample : samples) {
        Sheet& sheet = found[{sample.order, sample.offset}];
        if (!sheet) sheet = differenced_sheet(*this, points, sample, threads);
        result.push_back(sheet);
    }
    return result;
}

void Basis::whiten(const Block& block) {
    mix.resize(0, 0);
    const auto samples = symbols(block.expression, Symbol::Kind::field);
    Matrix gram = Matrix::Zero(size(), size());
    const auto add = [&](const Symbol& sample, const Matrix& sheet) {
        Vector weights = block.measure.cwiseSqrt();
        for (const Axis& axis : axes) {
            const std::size_t a = axis.coordinate().index;
            for (Index i = 0; i < weights.size(); ++i) {
                weights[i] /= std::pow(slow_wavenumber(axis, block.points.coordinates[a][i]), sample.order[a]);
            }
        }
        add_gram(weights.asDiagonal() * sheet, gram);
    };
    std::vector<Symbol> distinct{Symbol{}};
    for (const Symbol& sample : samples) {
        const Symbol plain{.order = sample.order};
        if (std::ranges::find(distinct, plain) == distinct.end()) distinct.push_back(plain);
    }
    const auto all = sheets(block.points, distinct);
    for (std::size_t i = 0; i < distinct.size(); ++i) add(distinct[i], *all[i]);

    for (double ridge = 1e-13; ridge < 1; ridge *= 10) {
        Matrix factor = gram;
        factor.diagonal() *= 1 + ridge;
        if (!factorise(factor)) continue;
        // The constant stays the constant 1.
        mix = factor / factor(0, 0);
        return;
    }
}

Matrix Basis::unmixed(const Vector& weights) const {
    Matrix columns = weights.reshaped(size(), weights.size() / size());
    if (mix.size() > 0) solve_triangular(mix, Form::transposed, columns);
    return columns;
}

Vector Basis::mixed(const Matrix& weights) const {
    if (mix.size() == 0) return weights.reshaped();
    return inner_product(mix, weights).reshaped();
}

Expr solution_of(std::shared_ptr<const Basis> basis, const Vector& weights, std::size_t field) {
    std::vector<Expr> coordinates;
    for (const Axis& axis : basis->axes) coordinates.emplace_back(axis.coordinate());
    Vector own = weights.segment(field * basis->size(), basis->size());
    return call(std::make_shared<Solution>(std::move(basis), std::move(own)), coordinates);
}

}  // namespace bbilo
