#include "recovery/closed_form.hpp"

#include <bbilo/sampler.hpp>

#include <fmt/core.h>
#include <catch2/catch.hpp>

#include <cmath>

namespace {

using Vector = std::vector<double>;

struct Data {
    std::vector<Vector> points;
    Vector values;
};

Data draw(const ClosedForm& problem) {
    bbilo::Random random(7);
    Vector truth;
    for (const auto& unknown : problem.unknowns) truth.push_back(unknown.truth);
    Data data;
    for (int row = 0; row < problem.rows; ++row) {
        Vector& point = data.points.emplace_back();
        for (const auto& c : problem.coordinates) point.push_back(c.lower + (c.upper - c.lower) * random.uniform());
        data.values.push_back(problem.exact(truth, point) + problem.noise * random.normal());
    }
    return data;
}

double log_posterior(const ClosedForm& problem, const Data& data, const Vector& theta) {
    double sum = 0;
    for (std::size_t j = 0; j < theta.size(); ++j) {
        sum -= std::pow(std::log(theta[j] / problem.unknowns[j].median) / problem.unknowns[j].log_sd, 2) / 2;
    }
    for (std::size_t i = 0; i < data.values.size(); ++i) {
        sum -= std::pow((data.values[i] - problem.exact(theta, data.points[i])) / problem.noise, 2) / 2;
    }
    return sum;
}

struct Moments {
    Vector means;
    Vector sds;
};

/// On a grid in the logarithms, `reach` to each side of `centre`.
Moments integrate(const ClosedForm& problem, const Data& data, const Vector& centre, const Vector& reach, int side) {
    const std::size_t size = centre.size();
    const double peak = log_posterior(problem, data, centre);
    Moments moments{Vector(size), Vector(size)};
    double total = 0;
    Vector theta(size);
    for (int node = 0; node < std::pow(side, size); ++node) {
        for (std::size_t j = 0, rest = node; j < size; ++j, rest /= side) {
            theta[j] = centre[j] * std::exp(reach[j] * (2.0 * (rest % side) / (side - 1) - 1));
        }
        const double weight = std::exp(log_posterior(problem, data, theta) - peak);
        total += weight;
        for (std::size_t j = 0; j < size; ++j) {
            moments.means[j] += weight * theta[j];
            moments.sds[j] += weight * std::pow(theta[j] - centre[j], 2);
        }
    }
    for (std::size_t j = 0; j < size; ++j) {
        moments.means[j] /= total;
        moments.sds[j] = std::sqrt(std::abs(moments.sds[j] / total - std::pow(moments.means[j] - centre[j], 2)));
    }
    return moments;
}

/// Zooms the grid until it spans six standard deviations each way.
Moments posterior(const ClosedForm& problem, const Data& data) {
    Moments moments;
    Vector reach(problem.unknowns.size(), 0.3);
    for (const auto& unknown : problem.unknowns) moments.means.push_back(unknown.truth);
    for (int zoom = 0; zoom < 6; ++zoom) {
        moments = integrate(problem, data, moments.means, reach, zoom < 5 ? 25 : 61);
        for (std::size_t j = 0; j < reach.size(); ++j)
            reach[j] = std::max(reach[j] / 4, 6 * moments.sds[j] / moments.means[j]);
    }
    return moments;
}

}  // namespace

void recover(const ClosedForm& problem, const std::string& flags, const Trial& trial) {
    const Data data = draw(problem);
    std::string table;
    for (const auto& coordinate : problem.coordinates) table += coordinate.name + ",";
    table += "seen\n";
    for (std::size_t i = 0; i < data.values.size(); ++i) {
        for (const double x : data.points[i]) table += fmt::format("{},", x);
        table += fmt::format("{}\n", data.values[i]);
    }
    std::string spec = fmt::format("[[data]]\nfile = 'data.csv'\nlikelihood = 'seen ~ normal({}, {})'\n[parameters]\n",
                                   problem.observed, problem.noise);
    for (const auto& unknown : problem.unknowns) {
        spec +=
            fmt::format("{} = {{ prior = 'lognormal(log({}), {})' }}\n", unknown.name, unknown.median, unknown.log_sd);
    }
    trial.write("data.csv", table);
    trial.write("experiment.toml", spec + "[model]\n" + problem.model);
    trial.run(flags);

    const Moments expected = posterior(problem, data);
    for (std::size_t j = 0; j < problem.unknowns.size(); ++j) {
        trial.check(problem.unknowns[j].name, {expected.means[j]}, {expected.sds[j]});
    }
}
