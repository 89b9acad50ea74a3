#include "bilo/head/slab.hpp"

#include "bilo/options/thresholds.hpp"

#include <algorithm>

namespace bbilo {
namespace {

// Work, as measured on one core.
constexpr double work_a_multiplication = 0.13;  ///< In a product of small matrices
constexpr double work_a_feature = 0.3;          ///< In a product with a vector
constexpr double work_a_row = 15;
constexpr double work_a_patch = 300;

BlockCholesky::Links links_of(const std::vector<CollocationSet>& sets, Index earlier, Index size) {
    BlockCholesky::Links links;
    for (const CollocationSet& set : sets) {
        for (std::size_t patch = 0; patch < set.patches.size(); ++patch) {
            for (const FeatureMatrix& a : set.samples) {
                for (const FeatureMatrix& b : set.samples) {
                    const Index from = a.entries[patch].column - earlier;
                    const Index to = b.entries[patch].column - earlier;
                    if (from >= 0 && from / size < to / size) links.emplace_back(from / size, to / size);
                }
            }
        }
    }
    return links;
}

}  // namespace

Slab::Slab(const Method& method, std::shared_ptr<const Basis> basis, Index earlier, std::vector<CollocationSet> sets)
    : scales(method.fields(), 1),
      basis_(std::move(basis)),
      earlier_(earlier),
      least_damping_(method.model().geometry() ? thresholds::ridge : 0),
      remembers_(!method.problem->functions.empty()),
      normal_(std::ssize(basis_->pieces()), basis_->width() * method.fields(),
              links_of(sets, earlier, basis_->width() * method.fields())),
      window_(Vector::Zero(earlier + basis_->pieces().size() * basis_->width() * method.fields())),
      spare_(window_.size()) {
    ridge.setZero(unknowns());
    blocks.reserve(sets.size());
    for (CollocationSet& set : sets) {
        pass_work_ += set.points.count * (work_a_row + work_a_feature * set.samples.size() * basis_->width()) +
                      work_a_patch * set.patches.size();
        const ResidualBlock& block = blocks.emplace_back(*method.problem, std::move(set));
        linear_ = linear_ && block.pointwise().linear();
        if (block.size() > rows_.size()) rows_.resize(block.size());
    }
    work = 5 * pass_work_;
}

bool Slab::reads_earlier(const ResidualBlock& block) const {
    return block.set().samples.front().entries.front().column < earlier_;
}

void Slab::set_theta(std::span<const double> theta) {
    for (ResidualBlock& block : blocks) block.set_theta(theta);
}

double Slab::loss(std::span<const double> c) {
    work += pass_work_;
    window_.tail(unknowns()) = const_view(c);
    double sum = ridge.dot(const_view(c).cwiseAbs2());
    for (ResidualBlock& block : blocks) sum += block.evaluate(span_of(window_)).squaredNorm();
    return sum;
}

double Slab::important_loss() const {
    double sum = ridge.dot(window_.tail(unknowns()).cwiseAbs2());
    for (const ResidualBlock& block : blocks) {
        for (std::size_t patch = 0; patch < block.importance.size(); ++patch) sum += block.important_squares(patch);
    }
    return sum;
}

void Slab::correlate(std::span<double> out) {
    work += pass_work_;
    spare_.setZero();
    for (ResidualBlock& block : blocks) block.apply_transposed(span_of(block.values()), span_of(spare_));
    view(out) = spare_.tail(unknowns());
}

void Slab::gradient(std::span<double> out) {
    correlate(out);
    view(out) = 2 * (view(out) + ridge.cwiseProduct(window_.tail(unknowns())));
}

const BlockCholesky& Slab::normal_equations() {
    factorised_.clear();
    normal_.clear();
    std::vector<double> buffer;
    for (const ResidualBlock& block : blocks)
        work += work_a_multiplication * block.add_normal_equations(earlier_, normal_, buffer);
    work += pass_work_;
    column_squares_ = normal_.diagonal();
    return normal_;
}

bool Slab::unchanged() const {
    if (factorised_.empty() || factorised_.back() != ridge) return false;
    return std::ranges::equal(blocks, std::span(factorised_).first(factorised_.size() - 1),
                              [](const ResidualBlock& block, const Matrix& old) { return block.slopes() == old; });
}

bool Slab::factorise() {
    if (unchanged()) return true;
    // Rounding can outweigh the ridge, and a constant may be free, so each further try is damped more.
    for (const double damping : {0.0, 1e-14, 1e-12, 1e-9, 1e-6}) {
        normal_equations();
        if (!column_squares_.allFinite()) return false;
        const Vector sizes = (column_squares_.array() > 0).select(column_squares_, column_squares_.maxCoeff());
        normal_.add_to_diagonal(ridge + (least_damping_ + damping) * sizes);
        work += 2 * work_a_multiplication * normal_.operations();
        if (!normal_.factorise()) continue;
        if (!remembers_ || !linear_) return true;
        for (const ResidualBlock& block : blocks) factorised_.push_back(block.slopes());
        factorised_.emplace_back(ridge);
        return true;
    }
    return false;
}

void Slab::divide(std::span<double> vector) {
    work += 2 * work_a_feature * normal_.numbers();
    normal_.solve(vector);
}

void Slab::correlate_change(std::span<const double> direction, std::span<const double> window, std::span<double> out) {
    work += pass_work_;
    spare_.setZero();
    for (ResidualBlock& block : blocks) {
        const auto change = span_of(rows_).first(block.size());
        block.tangent(direction, change);
        if (reads_earlier(block)) block.apply(window, change);
        if (!const_view(change).isZero(0)) block.apply_transposed(change, span_of(spare_));
    }
    view(out) = spare_.tail(unknowns());
}

void Slab::follow(std::span<const double> direction, std::span<double> window) {
    const auto own = window.last(unknowns());
    view(own).setZero();
    correlate_change(direction, window, own);
    divide(own);
    view(own) *= -1;
}

void Slab::pullback(std::span<double> window, std::span<double> gradient) {
    work += pass_work_;
    spare_ << Vector::Zero(earlier_), -const_view(window.last(unknowns()));
    divide(span_of(spare_).last(unknowns()));
    for (ResidualBlock& block : blocks) {
        const auto adjoint = span_of(rows_).first(block.size());
        view(adjoint).setZero();
        block.apply(span_of(spare_), adjoint);
        block.pullback(adjoint, gradient);
        if (reads_earlier(block)) block.apply_transposed(adjoint, window);
    }
}

}  // namespace bbilo
