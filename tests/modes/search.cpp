// The search's rules for going on and for stopping, on a model whose work and error are set by hand.
#include "modes/search.hpp"
#include "problems.hpp"

#include <catch2/catch.hpp>

#include <algorithm>
#include <numeric>

using namespace bbilo;
using namespace bbilo::testing;

namespace {

/// u = slope * x at the data, for a price.
class Line final : public Forward {
public:
    Line(std::vector<double> places, Budget budget, double price)
        : places_(std::move(places)), budget_(std::move(budget)), price_(price) {}

    bool solve(std::span<const double> theta, std::span<double> values) override {
        budget_.draw(price_);
        tangent(theta, values);
        return true;
    }
    void pullback(std::span<const double> weights, std::span<double> gradient) override {
        gradient[0] += std::inner_product(weights.begin(), weights.end(), places_.begin(), 0.0);
    }
    void tangent(std::span<const double> direction, std::span<double> change) override {
        std::ranges::transform(places_, change.begin(), [&](double x) { return direction[0] * x; });
    }
    Reader reader(const Probe& /*probe*/) override { return {}; }
    [[nodiscard]] Effort effort() const override { return {}; }

private:
    std::vector<double> places_;
    Budget budget_;
    double price_;
};

/// One mode, at a slope of 3, with a signal of about three noise sds a row.
struct Fit {
    Fit() {
        const Points points = scattered(problem.model, 30);
        places = points.coordinates[0];
        std::vector<double> observed = places;
        for (double& value : observed) value *= 3;
        observe(problem, points, observed, "normal(u, 0.3)");
    }

    [[nodiscard]] Scout scout(double price) const {
        return [this, price](std::span<const double> /*theta*/, const Budget& budget) {
            return std::make_unique<Line>(places, budget, price);
        };
    }

    Problem problem = problem_of(R"toml(
        parameters.slope.prior = "normal(0, 1)"
        [model]
        domain = { x = [0, 1] }
        fields = ["u"]
        equations = ["u_x = slope"]
        conditions = ["u = 0 at x = 0"])toml");
    std::vector<double> places;
    Context context;
};

}  // namespace

TEST_CASE_METHOD(Fit, "a search of a costly model keeps to its limit of work, or to a larger allowance") {
    constexpr double price = 1e9;
    Search search(problem, {}, {}, context);
    search.run(scout(price), {0.0}, {});
    // A climb learns that it has overspent one solve late.
    CHECK(context.budget.spent() <= 3e10 + 4 * price);
    CHECK(search.record().ending == SearchRecord::Ending::out_of_work);
    CHECK(search.summits().at(0).laplace.mode.at(0) == Approx(3).margin(0.1));

    search.run(scout(price), {0.0}, {.allowance = 1e11});
    CHECK(context.budget.spent() <= 1e11 + 4 * price);
    CHECK(search.record().ending == SearchRecord::Ending::settled);
}

TEST_CASE_METHOD(Fit, "a poor fit costs many starts only if an accurate solver confirms it") {
    const bool confirmed = GENERATE(false, true);
    Misfit misfit{.correlation = 0.9};
    Search search(
        problem, {}, [&](const Posterior& /*posterior*/) { return misfit; }, context);
    search.run(scout(1e7), {0.0}, {.provisional = true});
    CHECK(search.suspicious());
    CHECK(search.record().starts == 5);

    if (!confirmed) misfit = {};
    Posterior accurate(problem, scout(0)({}, {}));
    accurate.log_density(search.summits().at(0).laplace.mode, {});
    search.reassess(0, accurate);
    search.run(scout(1e7), {0.0}, {});
    CHECK(search.suspicious() == confirmed);
    CHECK((search.record().starts >= 48) == confirmed);
}

TEST_CASE_METHOD(Fit, "a summit that was the scout's own error does not keep a search unsettled") {
    std::vector<double> stretched = places;
    for (double& x : stretched) x *= 2;
    Search search(problem, {}, {}, context);
    const Scout errs_at_first = [&](std::span<const double> /*theta*/, const Budget& budget) {
        return std::make_unique<Line>(search.record().starts == 0 ? stretched : places, budget, 1e6);
    };
    search.run(errs_at_first, {0.0}, {.provisional = true});
    REQUIRE(search.contenders() == std::vector<std::size_t>{0, 1});
    CHECK(search.record().ending == SearchRecord::Ending::still_finding);
    CHECK(search.record().starts < 100);

    search.merge(1, 0);
    search.run(errs_at_first, {0.0}, {});
    CHECK(search.contenders().size() == 1);
    CHECK(search.record().ending == SearchRecord::Ending::settled);
}
