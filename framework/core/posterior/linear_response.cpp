#include "posterior/linear_response.hpp"

#include <bbilo/comparison.hpp>

#include "posterior/linearity.hpp"

#include <algorithm>

namespace bbilo {
namespace {

constexpr double most_entries = 3e7;

/// Of a product with the matrix, in the units of Budget.
constexpr double work_an_entry = 0.25;

}  // namespace

class LinearResponse::Tabulated final : public Forward {
public:
    Tabulated(std::shared_ptr<const LinearResponse> response, std::unique_ptr<Forward> exact)
        : response_(std::move(response)),
          exact_(std::move(exact)),
          theta_(response_->anchor_),
          gap_(theta_.size()),
          spare_(response_->probes_) {}

    bool solve(std::span<const double> theta, std::span<double> values) override {
        if (!tabulated_) {
            tabulated_ = response_->ready(*exact_);
            // Whichever chain comes first makes the matrix, and the counts must not tell which.
            unseen_ = exact_->effort();
        }
        if (!*tabulated_) return exact_->solve(theta, values);
        ++own_.solves;
        own_.reference_solves += response_->by_reference_ ? 1 : 0;
        std::ranges::copy(theta, theta_.begin());
        solved_ = false;
        gap_ = const_view(theta_) - const_view(response_->anchor_);
        tangent(span_of(gap_), values);
        view(values) += response_->at_anchor_;
        return true;
    }

    void pullback(std::span<const double> weights, std::span<double> gradient) override {
        if (tabulated_ != true) return exact_->pullback(weights, gradient);
        view(gradient).noalias() += slopes() * const_view(weights);
    }

    void tangent(std::span<const double> direction, std::span<double> change) override {
        if (tabulated_ != true) return exact_->tangent(direction, change);
        view(change).noalias() = slopes().transpose() * const_view(direction);
    }

    Reader reader(const Probe& probe) override {
        return [this, read = exact_->reader(probe)](std::span<double> values) {
            if (tabulated_ == true && !solved_) solved_ = exact_->solve(theta_, spare_);
            if (tabulated_ != true || solved_) return read(values);
            std::ranges::fill(values, NAN);
        };
    }

    [[nodiscard]] Effort effort() const override {
        Effort all = exact_->effort();
        all.solves -= unseen_.solves;
        all.iterations -= unseen_.iterations;
        all.reference_solves -= unseen_.reference_solves;
        if (tabulated_ == true) all.loss = 0;
        return all += own_;
    }

private:
    const Matrix& slopes() {
        own_.work += work_an_entry * static_cast<double>(response_->slopes_.size());
        return response_->slopes_;
    }

    std::shared_ptr<const LinearResponse> response_;
    std::unique_ptr<Forward> exact_;
    std::optional<bool> tabulated_;
    std::vector<double> theta_;
    Vector gap_;
    std::vector<double> spare_;
    bool solved_ = false;  ///< `exact_` stands at theta
    Effort own_;
    Effort unseen_;
};

std::shared_ptr<const LinearResponse> LinearResponse::of(const Problem& problem, std::vector<double> anchor) {
    const std::size_t probes = probe_count(problem);
    if (probes == 0 || static_cast<double>(probes * problem.dimension()) > most_entries || !responds_linearly(problem))
        return nullptr;
    return std::make_shared<const LinearResponse>(probes, std::move(anchor));
}

std::unique_ptr<Forward> LinearResponse::forward(std::unique_ptr<Forward> exact) const {
    return std::make_unique<Tabulated>(shared_from_this(), std::move(exact));
}

bool LinearResponse::ready(Forward& exact) const {
    std::call_once(made_, [&] { tabulate(exact); });
    return slopes_.size() > 0;
}

void LinearResponse::tabulate(Forward& exact) const {
    const auto size = std::ssize(anchor_);
    at_anchor_.resize(probes_);
    if (!exact.solve(anchor_, span_of(at_anchor_))) return;
    by_reference_ = exact.effort().reference_solves > 0;
    Matrix slopes = Matrix::Zero(size, probes_);
    Vector unit = Vector::Zero(std::min(size, probes_));
    Vector change(probes_);
    for (Index k = 0; k < unit.size(); unit[k++] = 0) {
        const double before = exact.effort().work;
        unit[k] = 1;
        if (size < probes_) {
            exact.tangent(span_of(unit), span_of(change));
            slopes.row(k) = change.transpose();
        } else {
            exact.pullback(span_of(unit), {&slopes(0, k), anchor_.size()});
        }
        // Solvers count too little for many coefficients, so one must be well ahead.
        const double work = exact.effort().work - before;
        if (k == 0 && work > 0 && 4 * work < work_an_entry * static_cast<double>(slopes.size())) return;
    }
    if (slopes.allFinite()) slopes_ = std::move(slopes);
}

}  // namespace bbilo
