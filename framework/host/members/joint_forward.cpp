#include "members/joint_forward.hpp"

#include <bbilo/comparison.hpp>

#include "posterior/observable.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace bbilo {
namespace {

/// In the units of Budget. Starting a thread costs about a twentieth of this.
constexpr double work_worth_a_thread = 1e6;

/// A member's Forward, followed by the arguments that it supplies.
class Supplier {
public:
    Supplier(const Member& member, std::unique_ptr<Forward> map)
        : forward(std::move(map)),
          member_(&member),
          theta_(member.places.size()),
          slope_(theta_.size()),
          probed_(probe_count(*member.problem)),
          spare_(probed_.size()) {
        const Problem& problem = *member.problem;
        const Observable::Locator locate = locator_of(problem);
        for (const Member::Supply& supply : member.supplies)
            arguments_.emplace_back(problem, supply.argument, problem.terms[supply.term].points, locate);
    }

    void solve(std::span<const double> theta, std::span<double> values) {
        member_->pick(theta, theta_);
        solved = forward->solve(theta_, probed_);
        for (std::size_t k = 0; k < arguments_.size() && solved; ++k)
            std::ranges::copy(arguments_[k].evaluate(theta_, probed_), part(values, k).begin());
    }

    void pullback(std::span<const double> weights) {
        std::ranges::fill(slope_, 0);
        std::ranges::fill(spare_, 0);
        for (std::size_t k = 0; k < arguments_.size(); ++k) arguments_[k].pullback(part(weights, k), spare_, slope_);
        if (!spare_.empty()) forward->pullback(spare_, slope_);
    }

    void add_pullback(std::span<double> gradient) const {
        for (std::size_t i = 0; i < slope_.size(); ++i) gradient[member_->places[i]] += slope_[i];
    }

    /// `change` starts as zeros.
    void tangent(std::span<const double> direction, std::span<double> change) {
        member_->pick(direction, slope_);
        if (std::ranges::all_of(slope_, [](double step) { return step == 0; })) return;
        if (!spare_.empty()) forward->tangent(slope_, spare_);
        for (std::size_t k = 0; k < arguments_.size(); ++k) arguments_[k].tangent(slope_, spare_, part(change, k));
    }

    std::unique_ptr<Forward> forward;
    bool solved = false;

private:
    template <typename Number>
    [[nodiscard]] std::span<Number> part(std::span<Number> whole, std::size_t k) const {
        return whole.subspan(member_->supplies[k].first, arguments_[k].values().size());
    }

    const Member* member_;
    std::vector<Observable> arguments_;
    std::vector<double> theta_;
    std::vector<double> slope_;
    std::vector<double> probed_;
    std::vector<double> spare_;
};

class JointForward final : public Forward {
public:
    JointForward(std::span<const Member> members, std::vector<std::unique_ptr<Forward>> forwards, std::size_t threads)
        : threads_(threads) {
        for (const Member& member : members) suppliers_.emplace_back(member, std::move(forwards[member.index]));
    }

    bool solve(std::span<const double> theta, std::span<double> values) override {
        const double before = threads_ > 1 ? effort().work : 0;
        for_each([&](Supplier& supplier) { supplier.solve(theta, values); });
        if (threads_ > 1) {
            const double worth = (effort().work - before) / work_worth_a_thread;
            team_.threads = std::clamp<std::size_t>(std::lround(worth), 1, threads_);
        }
        return std::ranges::all_of(suppliers_, &Supplier::solved);
    }
    void pullback(std::span<const double> weights, std::span<double> gradient) override {
        for_each([&](Supplier& supplier) { supplier.pullback(weights); });
        for (const Supplier& supplier : suppliers_) supplier.add_pullback(gradient);
    }
    void tangent(std::span<const double> direction, std::span<double> change) override {
        std::ranges::fill(change, 0);
        for (Supplier& supplier : suppliers_) supplier.tangent(direction, change);
    }
    Reader reader(const Probe& probe) override {
        return suppliers_.at(probe.experiment).forward->reader({probe.sample, probe.points});
    }
    [[nodiscard]] Effort effort() const override {
        Effort all;
        for (const Supplier& supplier : suppliers_) {
            const Effort own = supplier.forward->effort();
            all += own;
            all.loss = std::max(all.loss, own.loss);
        }
        return all;
    }

private:
    template <typename Job>
    void for_each(const Job& job) {
        if (team_.threads > 1) return team_.parallel(suppliers_.size(), [&](std::size_t i) { job(suppliers_[i]); });
        for (Supplier& supplier : suppliers_) job(supplier);
    }

    std::vector<Supplier> suppliers_;
    std::size_t threads_;
    Context team_;
};

class SolvedPart final : public Forward {
public:
    SolvedPart(Forward& whole, std::size_t index) : whole_(whole), index_(index) {}

    bool solve(std::span<const double> /*theta*/, std::span<double> /*values*/) override { refuse(); }
    void pullback(std::span<const double> /*weights*/, std::span<double> /*gradient*/) override { refuse(); }
    void tangent(std::span<const double> /*direction*/, std::span<double> /*change*/) override { refuse(); }
    Reader reader(const Probe& probe) override { return whole_.reader({probe.sample, probe.points, index_}); }
    [[nodiscard]] Effort effort() const override { return {}; }

private:
    [[noreturn]] static void refuse() { throw std::logic_error("a part of a solution can only be read"); }

    Forward& whole_;
    std::size_t index_;
};

}  // namespace

std::unique_ptr<Forward> joint_forward(std::span<const Member> members, std::vector<std::unique_ptr<Forward>> forwards,
                                       std::size_t threads) {
    return std::make_unique<JointForward>(members, std::move(forwards), threads);
}

std::unique_ptr<Forward> solved_part(Forward& whole, const Member& member) {
    return std::make_unique<SolvedPart>(whole, member.index);
}

}  // namespace bbilo
