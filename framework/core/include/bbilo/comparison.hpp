#pragma once

#include <bbilo/solver.hpp>

#include <functional>
#include <span>
#include <vector>

// How far apart two forward models are, in the terms that matter: a small residual is not a small error.
namespace bbilo {

using Positions = std::vector<std::vector<double>>;

/// What a forward model gives at one theta.
struct Evaluation {
    bool solved = false;
    double log_density = 0;
    double loss = 0;
    std::vector<double> gradient;             ///< Empty where there is no posterior
    Posterior::Readings readings;             ///< Empty unless the fields are read
    std::vector<std::vector<double>> fields;  ///< Each at fresh points
};

/// A Forward that passes every call on to one that somebody else owns.
std::unique_ptr<Forward> borrowed(Forward& forward);

/// Points spread evenly over the domain, which fall on no grid.
Points scatter(const Model& model, std::size_t count);

/// Evaluates one Forward, which must outlive it.
class Evaluator {
public:
    enum class Reads { density, density_and_fields };

    Evaluator(const Problem& problem, Forward& forward, Reads reads = Reads::density_and_fields);
    ~Evaluator();

    Evaluation at(std::span<const double> position);
    std::vector<Evaluation> at(const Positions& positions);

    /// Without the density, so the observed columns are not used.
    Evaluation at_theta(std::span<const double> theta);

    Posterior& posterior();

private:
    struct Parts;
    std::unique_ptr<Parts> parts_;
};

/// The second model less the first, at one draw that both solved.
struct Difference {
    std::size_t draw = 0;
    double log_density = 0;
    std::vector<double> gradient;
};

/// Root mean squares over the draws that both models solved; infinite if there are none.
struct Distance {
    /// In posterior standard deviations. A change g in the gradient moves the mean by |A'g|, where A A' is the
    /// covariance. A change in the readings counts too, in noise standard deviations a row. Without gradients it is
    /// the bound that the readings give.
    double posterior = 0;

    /// The change in the log density, which also bounds how far a mean moves. In many dimensions it is shared among
    /// many means, so it is divided by up to three.
    double density = 0;

    /// The 2-norm of the change in all the readings, in noise standard deviations.
    double data = 0;

    /// The change in the worst field, relative to how much it varies.
    double fields = 0;

    std::size_t failures = 0;  ///< Draws that one of the two did not solve
    std::vector<Difference> differences;
    double signal = 0;  ///< `data` as a share of the readings' own variation
};

/// The 2-norm of the readings about their mean, in noise sds.
double signal_of(const Posterior::Readings& readings);

/// `b` is the better model, whose noise and sizes count. Without gradients, `laplace` is not used.
Distance compare(std::span<const Evaluation> a, std::span<const Evaluation> b, const Laplace& laplace);
Distance compare(const Problem& problem, Forward& a, Forward& b, const Positions& draws, const Laplace& laplace);

/// Positions at the edge of a posterior's bulk, with what a model gives there.
struct TestDraws {
    Positions positions;
    std::vector<Evaluation> evaluations;
};

/// Up to `count` draws from the normal approximation, spread a little wider, and drawn in where the density is far
/// below the `peak`. `after_each` is called while the model holds a kept draw's solution.
TestDraws test_draws(
    Evaluator& evaluator, const Laplace& laplace, double peak, std::size_t count, Random& random,
    const std::function<void()>& after_each = [] {});

/// Adds the work, but not the last loss.
Effort& operator+=(Effort& total, const Effort& more);

}  // namespace bbilo
