#include <bbilo/comparison.hpp>

#include "numerics/dense.hpp"

#include <cmath>

namespace bbilo {
namespace {

/// In noise sds over all rows. A hundredth of it is as good as exact, where the data say little.
constexpr double least_signal = 100;

/// Over all the readings, in noise standard deviations.
double squared_change(const Posterior::Readings& a, const Posterior::Readings& b) {
    double sum = 0;
    for (std::size_t i = 0; i < b.values.size(); ++i) {
        // Where the better model has no finite reading either, the other is not to blame.
        if (std::isfinite(b.values[i])) sum += std::pow((a.values[i] - b.values[i]) * b.precisions[i], 2);
    }
    return std::isnan(sum) ? INFINITY : sum;
}

double squared_change(const std::vector<std::vector<double>>& a, const std::vector<std::vector<double>>& b) {
    double largest = 0;
    for (const auto& field : b) largest = std::max(largest, const_view(field).cwiseAbs2().mean());
    double worst = 0;
    for (std::size_t f = 0; f < b.size(); ++f) {
        const Eigen::ArrayXd field = const_view(b[f]);
        const double floor = 1e-6 * field.square().mean() + 1e-24 * largest;
        const double variance = (field - field.mean()).square().mean() + floor;
        if (variance > 0) worst = std::max(worst, (const_view(a[f]).array() - field).square().mean() / variance);
    }
    return worst;
}

}  // namespace

double signal_of(const Posterior::Readings& readings) {
    double weight = 0;
    double sum = 0;
    double squares = 0;
    for (std::size_t i = 0; i < readings.values.size(); ++i) {
        const double value = readings.values[i];
        const double own = readings.precisions[i] * readings.precisions[i];
        if (!std::isfinite(value * own) || own == 0) continue;
        // West's update, which loses no digits to a large mean.
        const double mean = weight > 0 ? sum / weight : value;
        squares += own * weight / (weight + own) * (value - mean) * (value - mean);
        weight += own;
        sum += own * value;
    }
    return std::sqrt(squares);
}

Distance compare(std::span<const Evaluation> a, std::span<const Evaluation> b, const Laplace& laplace) {
    Distance squares;
    Vector shared = Vector::Zero(std::ssize(laplace.mode));
    for (std::size_t k = 0; k < a.size(); ++k) {
        if (!a[k].solved || !b[k].solved) {
            ++squares.failures;
            continue;
        }
        const Difference& difference = squares.differences.emplace_back(Difference{
            k, b[k].log_density - a[k].log_density, to_vector(const_view(b[k].gradient) - const_view(a[k].gradient))});
        const double all = squared_change(a[k].readings, b[k].readings);
        // A reading such as a noise's sd does not depend on the model.
        const auto moved =
            (const_view(a[k].readings.values).array() != const_view(b[k].readings.values).array()).count();
        const double each = all / std::max<double>(1, moved);
        squares.data += all;
        squares.signal += all / (std::pow(signal_of(b[k].readings), 2) + least_signal * least_signal);
        squares.density += difference.log_density * difference.log_density;
        squares.fields += squared_change(a[k].fields, b[k].fields);
        if (difference.gradient.empty()) {
            squares.posterior += std::max(16 * each, all / 16);
            continue;
        }
        // What the shifts share moves the mean in full. The rest only changes the spread, a little in each of many
        // directions.
        Vector shift(shared.size());
        laplace.colour_transposed(difference.gradient, span_of(shift));
        shared += shift;
        squares.posterior += std::max(each, shift.squaredNorm() / std::sqrt(shift.size()));
    }
    const auto count = static_cast<double>(squares.differences.size());
    const auto root_mean = [&](double sum) {
        return count > 0 && !std::isnan(sum) ? std::sqrt(sum / count) : INFINITY;
    };
    return {std::fmax(root_mean(squares.posterior), shared.norm() / count),
            root_mean(squares.density) / std::clamp(std::sqrt(shared.size()) / 2, 1.0, 3.0),
            root_mean(squares.data),
            root_mean(squares.fields),
            squares.failures,
            std::move(squares.differences),
            root_mean(squares.signal)};
}

Distance compare(const Problem& problem, Forward& a, Forward& b, const Positions& draws, const Laplace& laplace) {
    return compare(Evaluator(problem, a).at(draws), Evaluator(problem, b).at(draws), laplace);
}

TestDraws test_draws(Evaluator& evaluator, const Laplace& laplace, double peak, std::size_t count, Random& random,
                     const std::function<void()>& after_each) {
    const auto size = std::ssize(laplace.mode);
    // The radius of a normal draw, and one more standard deviation: the edge of the bulk.
    const double radius = std::sqrt(size) + 1;
    TestDraws result;
    Vector direction(size);
    Vector step(size);
    for (std::size_t k = 0; k < count; ++k) {
        // Every other draw mirrors the one before, so that even two of them lie on both sides.
        if (k % 2 == 0) {
            for (double& value : direction) value = random.normal();
            direction *=
                radius / direction.norm() * (k % 4 == 0 ? 1 : 1 + 0.6 * (random.uniform() - 0.5) / std::sqrt(size));
        }
        laplace.colour(span_of(direction), span_of(step));
        for (double reach = k % 2 == 0 ? 1 : -1; std::abs(reach) > 0.1; reach *= 0.6) {
            const std::vector<double> position = to_vector(const_view(laplace.mode) + reach * step);
            Evaluation evaluation = evaluator.at(position);
            if (!evaluation.solved || peak - evaluation.log_density > radius * radius + 6) continue;
            result.positions.push_back(position);
            result.evaluations.push_back(std::move(evaluation));
            after_each();
            break;
        }
    }
    return result;
}

}  // namespace bbilo
