#include "bilo/head.hpp"

#include <bbilo/solver.hpp>

namespace bbilo {
namespace {

/// Rows of the Jacobian held at once.
constexpr Index batch = 384;

}  // namespace

Head::Head(std::vector<Rows> residuals, std::vector<Rows> probes, Index unknowns)
    : residuals_(std::move(residuals)), probes_(std::move(probes)) {
    Index longest = 0;
    for (const Rows& rows : residuals_) {
        linear_ = linear_ && rows.pointwise().linear();
        longest = std::max(longest, rows.size());
    }
    row_work_.resize(longest);
    narrow(unknowns);
}

Head Head::along(const Matrix& directions) const {
    const auto turn = [&](const std::vector<Rows>& all) {
        std::vector<Rows> turned;
        turned.reserve(all.size());
        for (const Rows& rows : all) turned.push_back(rows.along(directions));
        return turned;
    };
    return {turn(residuals_), turn(probes_), directions.cols()};
}

void Head::round_features() {
    Index count = 0;
    for (Rows& rows : residuals_) {
        rows.round_features();
        count += rows.size();
    }
    for (Rows& rows : probes_) rows.round_features();
    single_jacobian_.resize(count, unknowns());
}

void Head::narrow(Index unknowns) {
    ridge_.setZero(unknowns);
    c_.setZero(unknowns);
    work_.resize(unknowns);
}

void Head::set_theta(std::span<const double> theta) {
    for (Rows& rows : residuals_) rows.set_theta(theta);
    for (Rows& rows : probes_) rows.set_theta(theta);
}

double Head::loss(std::span<const double> c) {
    c_ = const_view(c);
    double sum = ridge_.dot(c_.cwiseAbs2());
    for (Rows& rows : residuals_) sum += rows.evaluate(c).squaredNorm();
    return sum;
}

void Head::correlate(std::span<double> out, Index first) {
    view(out).setZero();
    for (Rows& rows : residuals_) rows.apply_transposed(span_of(rows.values()), out, first);
}

void Head::gradient(std::span<double> out) {
    if (rounded()) {
        view(out).setZero();
        Index first = 0;
        for (const Rows& rows : residuals_) {
            add_single_transposed(single_jacobian_.middleRows(first, rows.size()), span_of(rows.values()), out);
            first += rows.size();
        }
    } else {
        correlate(out);
    }
    view(out) = 2 * (view(out) + ridge_.cwiseProduct(c_));
}

Vector Head::column_squares() const {
    Vector squares = Vector::Zero(unknowns());
    Matrix buffer(64, unknowns());
    for (const Rows& rows : residuals_) {
        for (Index first = 0; first < rows.size(); first += buffer.rows()) {
            auto part = buffer.topRows(std::min(buffer.rows(), rows.size() - first));
            rows.jacobian(first, part);
            squares += part.colwise().squaredNorm().transpose();
        }
    }
    return squares;
}

void Head::add_rows(std::size_t part, std::size_t parts, Matrix& buffer, Matrix& sum) const {
    buffer.resize(batch, unknowns());
    sum.setZero(unknowns(), unknowns());
    Index filled = 0;
    for (const Rows& rows : residuals_) {
        const Index end = rows.size() * (part + 1) / parts;
        for (Index first = rows.size() * part / parts; first < end;) {
            const Index count = std::min(batch - filled, end - first);
            rows.jacobian(first, buffer.middleRows(filled, count));
            first += count;
            filled = (filled + count) % batch;
            if (filled == 0) add_gram(buffer, sum);
        }
    }
    if (filled > 0) add_gram(buffer.topRows(filled), sum);
}

void Head::single_gram(Matrix& out) {
    Index filled = 0;
    for (Rows& rows : residuals_) {
        rows.single_jacobian(single_jacobian_.middleRows(filled, rows.size()));
        filled += rows.size();
    }
    single_gram_.setZero(unknowns(), unknowns());
    add_single_gram(single_jacobian_, single_gram_);
    out = single_gram_.cast<double>();
}

void Head::gram(Matrix& out) {
    // Each thread sums into a matrix of its own, so more than a few would cost too much memory.
    const std::size_t parts = unknowns() < 100 ? 1 : std::min<std::size_t>(threads_, 4);
    if (rounded()) {
        single_gram(out);
    } else if (parts == 1) {
        add_rows(0, 1, buffer_, out);
    } else {
        std::vector<Matrix> sums(parts);
        Context{.threads = parts}.parallel(parts, [&](std::size_t part) {
            Matrix buffer;
            add_rows(part, parts, buffer, part == 0 ? out : sums[part]);
        });
        for (std::size_t part = 1; part < parts; ++part) out += sums[part];
    }
    out.diagonal() += ridge_;
}

bool Head::factorise() {
    gram(factor_);
    if (!factor_.diagonal().allFinite()) return false;
    // Rounding can outweigh the ridge far from where it was set. The upper triangle keeps the matrix for a damped try.
    work_ = factor_.diagonal();
    for (Index j = 1; j < unknowns(); ++j) factor_.col(j).head(j) = factor_.row(j).head(j).transpose();
    for (double damping = 1e-13; damping < 1e-6; damping *= 30) {
        if (bbilo::factorise(factor_)) return true;
        for (Index j = 1; j < unknowns(); ++j) factor_.row(j).head(j) = factor_.col(j).head(j).transpose();
        factor_.diagonal() = work_ + damping * (work_.array() > 0).select(work_, work_.maxCoeff());
    }
    return false;
}

void Head::forget() {
    factor_.resize(0, 0);
    buffer_.resize(0, 0);
}

void Head::divide(std::span<double> vector) {
    solve_factorised(factor_, vector);
}

void Head::correlate_change(std::span<const double> direction, std::span<double> out) {
    view(out).setZero();
    for (Rows& rows : residuals_) {
        const auto change = span_of(row_work_).first(rows.size());
        rows.tangent(direction, change);
        if (!const_view(change).isZero(0)) rows.apply_transposed(change, out);
    }
}

void Head::follow(std::span<const double> direction, std::span<double> change) {
    correlate_change(direction, change);
    divide(change);
    view(change) *= -1;
}

void Head::read(std::span<const double> c, std::span<double> values) {
    for (Rows& rows : probes_) {
        view(values.first(rows.size())) = rows.evaluate(c);
        values = values.subspan(rows.size());
    }
}

void Head::pullback(std::span<const double> weights, std::span<double> gradient) {
    work_.setZero();
    for (Rows& rows : probes_) {
        rows.apply_transposed(weights.first(rows.size()), span_of(work_));
        rows.pullback(weights.first(rows.size()), gradient);
        weights = weights.subspan(rows.size());
    }
    divide(span_of(work_));
    work_ *= -1;
    Index first = 0;
    for (Rows& rows : residuals_) {
        const auto adjoint = span_of(row_work_).first(rows.size());
        if (rounded()) {
            multiply_single(single_jacobian_.middleRows(first, rows.size()), span_of(work_), adjoint);
        } else {
            view(adjoint).setZero();
            rows.apply(span_of(work_), adjoint);
        }
        first += rows.size();
        rows.pullback(adjoint, gradient);
    }
}

void Head::tangent(std::span<const double> direction, std::span<double> change) {
    follow(direction, span_of(work_));
    for (Rows& rows : probes_) {
        rows.tangent(direction, change.first(rows.size()));
        rows.apply(span_of(work_), change.first(rows.size()));
        change = change.subspan(rows.size());
    }
}

}  // namespace bbilo
