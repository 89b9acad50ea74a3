#include "scores.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace glioblastoma {
namespace {

/// Below this, over three tenths of a region are misplaced.
constexpr double poor_dice = 0.7;

/// A gain in the mean of the two scores that is worth a reader's notice.
constexpr double clear_gain = 0.05;

/// 1 at the `count` candidates whose key is least.
template <typename Key>
Image first_of(const Grid& grid, const std::vector<std::size_t>& candidates, std::size_t count, Key key) {
    std::vector<std::pair<decltype(key(0)), std::size_t>> keyed;
    keyed.reserve(candidates.size());
    for (const std::size_t i : candidates) keyed.emplace_back(key(i), i);
    std::ranges::nth_element(keyed, keyed.begin() + static_cast<std::ptrdiff_t>(count));
    Image region(grid.count());
    for (std::size_t k = 0; k < count; ++k) region[keyed[k].second] = 1;
    return region;
}

}  // namespace

Overlap::Overlap(const Anatomy& anatomy, const Maps& maps) : flat(anatomy.grid.dimensions == 2) {
    std::vector<std::size_t> observed;
    for (std::size_t i = 0; i < anatomy.grid.count(); ++i) {
        if (anatomy.observed(i)) observed.push_back(i);
    }
    const Point seed = anatomy.seed();
    for (const std::size_t region : {0, 1}) {
        const auto seen = [&](std::size_t i) {
            return region == 0 ? is_tumour(anatomy.parts[i]) : anatomy.parts[i] == Part::core;
        };
        const auto size = std::ranges::count_if(observed, seen);
        const auto dice = [&](const Image& predicted) {
            double both = 0;
            double own = 0;
            for (const std::size_t i : observed) {
                own += predicted[i] > 0.5 ? 1 : 0;
                both += predicted[i] > 0.5 && seen(i) ? 1 : 0;
            }
            return 2 * both / (own + static_cast<double>(size));
        };
        model.at(region) = dice(region == 0 ? maps.whole : maps.core);
        balls.at(region) = dice(first_of(anatomy.grid, observed, size, [&](std::size_t i) {
            return squared_distance(anatomy.grid.centre(i), seed);
        }));
    }
}

bbilo::Finding Overlap::finding() const {
    const double gain = (model[0] + model[1] - balls[0] - balls[1]) / 2;
    const std::string scores = fmt::format(
        "Dice scores are {:.2f} for the whole tumour and {:.2f} for the core. Two plain {} of the same sizes score "
        "{:.2f} and {:.2f}, so the model is {} than they are.",
        model[0], model[1], flat ? "discs" : "balls", balls[0], balls[1],
        gain > clear_gain ? "better"
        : gain > 0        ? "hardly better"
                          : "no better");
    if (std::min(model[0], model[1]) >= poor_dice)
        return {bbilo::Finding::Severity::note, "dice", "The model's " + scores};
    return {bbilo::Finding::Severity::warning, "poor_fit",
            "The model cannot grow this tumour's shape from one origin, so its parameters and maps say little about "
            "this patient. Its " +
                scores + " Look at the overlay, and check the registration, `labels` and `origin`."};
}

Margins::Margins(const Anatomy& anatomy, const Maps& maps) : standard(anatomy.grid.count()) {
    const Grid& grid = anatomy.grid;
    Image core(grid.count());
    std::ranges::transform(anatomy.parts, core.begin(), [](Part part) { return part == Part::core ? 1.0F : 0.0F; });
    const Image squares = squared_distances(grid, std::move(core), 2 * standard_margin);
    std::vector<std::size_t> tissue;
    std::size_t size = 0;
    for (std::size_t i = 0; i < grid.count(); ++i) {
        if (!anatomy.inside[i]) continue;
        tissue.push_back(i);
        if (squares[i] > standard_margin * standard_margin + 1e-3) continue;
        standard[i] = 1;
        ++size;
    }
    // Where the density is too faint for the maps, nearness to the core decides.
    model = first_of(grid, tissue, size, [&](std::size_t i) { return std::pair(-maps.mean[i], squares[i]); });
    recurred = std::count(anatomy.recurred.begin(), anatomy.recurred.end(), true);
    for (const std::size_t i : tissue) {
        in_standard += anatomy.recurred[i] ? standard[i] : 0;
        in_model += anatomy.recurred[i] ? model[i] : 0;
    }
    for (double* share : {&in_standard, &in_model}) *share /= std::max(static_cast<double>(recurred), 1.0);
}

}  // namespace glioblastoma
