#pragma once

#include <bbilo/problem.hpp>

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace bbilo {

/// The setting `of`: the coordinates that an unknown function varies along, in the order written.
class Axes {
public:
    explicit Axes(Settings& settings)
        : names_(settings.texts("of", "The coordinates that it varies along")), place_(settings.place("of")) {}

    void bind(const std::vector<Coordinate>& coordinates, const char* role = "a coordinate") {
        std::vector<std::string> known(coordinates.size());
        std::ranges::transform(coordinates, known.begin(), &Coordinate::name);
        if (names_.empty()) {
            throw InputError(place_,
                             fmt::format("a function needs its coordinates; add, say, of = [\"{}\"]", known.at(0)));
        }
        for (const Text& name : names_) {
            const auto found = std::ranges::find(coordinates, name.value, &Coordinate::name);
            if (found == coordinates.end()) {
                throw InputError(name.place,
                                 fmt::format("'{}' is not {}{}", name.value, role, suggestion(name.value, known)));
            }
            if (std::ranges::count(axes_, name.value, &Coordinate::name) > 0) {
                throw InputError(name.place, fmt::format("'{}' is listed twice in `of`; keep one", name.value));
            }
            axes_.push_back(*found);
        }
    }

    [[nodiscard]] std::size_t size() const { return axes_.size(); }
    [[nodiscard]] const Coordinate& operator[](std::size_t k) const { return axes_[k]; }

    [[nodiscard]] std::vector<std::size_t> indices() const {
        std::vector<std::size_t> result(size());
        std::ranges::transform(axes_, result.begin(), &Coordinate::index);
        return result;
    }

    /// A setting that has one number for all the axes, or one for each.
    [[nodiscard]] std::vector<std::size_t> counts(const std::vector<double>& given, const Place& place,
                                                  const char* what, std::size_t least) const {
        if (given.size() != 1 && given.size() != names_.size()) {
            throw InputError(place, fmt::format("`of` has {} names, and `{}` has {} numbers; give one, or one for each",
                                                names_.size(), what, given.size()));
        }
        std::vector<std::size_t> all;
        for (std::size_t k = 0; k < names_.size(); ++k) {
            const double count = given[given.size() == 1 ? 0 : k];
            if (!(count >= static_cast<double>(least) && count <= 1e6) || count != std::floor(count))
                throw InputError(place, fmt::format("`{}` has {}; give whole numbers from {} up", what, count, least));
            all.push_back(static_cast<std::size_t>(count));
        }
        return all;
    }

    /// Where a sample reads a point along axis k, scaled to [0, 1].
    [[nodiscard]] double scaled(std::size_t k, const Symbol& sample, const Points& points, std::size_t point) const {
        const Coordinate& axis = axes_[k];
        return (points.coordinates[axis.index][point] + sample.offset[axis.index] - axis.lower) / axis.length();
    }

private:
    std::vector<Text> names_;
    Place place_;
    std::vector<Coordinate> axes_;
};

}  // namespace bbilo
