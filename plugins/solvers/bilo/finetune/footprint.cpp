#include "bilo/finetune/footprint.hpp"

#include "bilo/finetune/network_spec.hpp"
#include "neural/bulk.hpp"

namespace bbilo {
namespace {

constexpr double usual_width = 64;

/// Growth holds the last fit, a pool of candidates and the next fit at once.
constexpr double copies_of_features = 3;
constexpr double copies_of_gram = 6;

/// The weights in float64 and float32, their gradient, Adam's three moments, and those again in a checkpoint.
constexpr double bytes_a_trained_weight = 160;

double head_bytes(const Problem& problem, double width, double points, std::size_t forwards) {
    const double unknowns = width * problem.model.fields().size();
    const double features = width * (points * samples_a_point(problem.model) + probe_count(problem));
    return sizeof(double) * (copies_of_features * features + (copies_of_gram + forwards) * unknowns * unknowns);
}

/// One network in training by gradient descent.
double descent_bytes(const Options& options, const Problem& problem, std::size_t width) {
    const Architecture& architecture = options.network.architecture;
    const bool tuned = !options.starts_with_head();
    const Bulk bulk(problem.model, architecture, width,
                    architecture.depth.value_or(std::max<std::size_t>(tuned ? 3 : 1, architecture.least_depth)));
    const double points = options.collocation.value_or(problem.model.coordinates().size() == 1 ? 64 : 1000);
    const double streams =
        (1 + samples_a_point(problem.model)) * (1 + (tuned ? directions_of(problem.model).size() : 0));
    const double rows = points * streams + (tuned ? probe_count(problem) : 0);
    return bytes_a_trained_weight * bulk.weights +
           bulk.pass_bytes(rows, options.descent.precise ? sizeof(double) : sizeof(float));
}

}  // namespace

Footprint footprint_of(const Options& options, const Problem& problem, std::size_t forwards) {
    const Architecture& architecture = options.network.architecture;
    // Features that are stored hold a few dozen solutions, whatever their greatest number.
    if (options.starts_with_head() && options.stores(problem.model)) return {};
    const double width = architecture.width.value_or(usual_width);
    double bytes = head_bytes(problem, usual_width, 4 * usual_width, 0);
    if (options.starts_with_head() && !options.free())
        bytes += head_bytes(problem, width, options.collocation.value_or(3 * width), forwards);
    if (!options.starts_with_head() || !options.shallow()) {
        const std::size_t copies = options.starts_with_head() ? 1 : forwards;
        bytes += backend_bytes + copies * descent_bytes(options, problem, static_cast<std::size_t>(width));
    }

    Settings solver = options.settings;
    if (architecture.width || architecture.depth) {
        return {bytes, solver.spec().table("network").place(architecture.width ? "width" : "depth"),
                "lower network.width, network.depth or solver.collocation, or use fewer rows or chains"};
    }
    if (options.collocation) return {bytes, solver.place("collocation"), "lower solver.collocation, or use fewer rows"};
    return {bytes, solver.spec().place("data"), "use fewer rows, or solver.type = \"reference\""};
}

}  // namespace bbilo
