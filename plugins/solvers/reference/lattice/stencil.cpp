#include "stencil.hpp"

#include "numerics/dense.hpp"

#include <algorithm>

namespace bbilo::reference {

Stencil::Stencil(std::vector<Term> terms, std::size_t count) : terms_(std::move(terms)), count_(count) {
    Eigen::ArrayXd sizes = Eigen::ArrayXd::Zero(static_cast<Index>(count));
    Eigen::ArrayXd sums = sizes;
    for (const Term& term : terms_) {
        sizes += const_view({term.weights, count}).array().abs();
        sums += const_view({term.weights, count}).array();
        if (const auto shift = term.places.shift_from(terms_.front().places)) shifts_.push_back(*shift);
    }
    if (shifts_.size() < terms_.size()) shifts_.clear();
    norm_ = sizes.maxCoeff();
    sums_ = {sums.minCoeff(), sums.maxCoeff()};
}

// Most of a solve's time is spent here, so where the terms run in step their sum stays in a register.
void Stencil::apply(const double* whole, double* packed) const {
    if (shifts_.empty()) {
        std::fill_n(packed, count_, 0.0);
        for (const Term& term : terms_) term.places.gather_product(term.weights, whole, packed);
        return;
    }
    using Row = Eigen::Array<double, Runs::longest, 1>;
    const std::span terms(terms_);
    const std::ptrdiff_t* shifts = shifts_.data();
    terms.front().places.for_runs([=](std::size_t at, std::size_t place) {
        Row sum = Row::Zero();
        for (std::size_t k = 0; k < terms.size(); ++k)
            sum += Row::Map(terms[k].weights + at) * Row::Map(whole + place + shifts[k]);
        Row::Map(packed + at) = sum;
    });
}

void Stencil::add_transposed(const double* packed, double* whole) const {
    for (const Term& term : terms_) term.places.scatter_product(term.weights, packed, whole);
}

}  // namespace bbilo::reference
