#pragma once

#include "volume.hpp"

#include <bbilo/plugin.hpp>

#include <map>

namespace glioblastoma {

enum class Part : std::uint8_t { healthy, oedema, core, ignored };

inline bool is_tumour(Part part) {
    return part == Part::oedema || part == Part::core;
}

/// What a segmentation's numbers mean.
class Labels {
public:
    /// Reads the setting `labels`: a data set's name, or a table of lists.
    explicit Labels(bbilo::Settings& settings);

    /// Throws InputError for a table that gives a number two meanings, or names no core.
    void check() const;

    /// Empty for a number that has no meaning.
    [[nodiscard]] std::optional<Part> part(long number) const;

    /// As in: labels = "gliodil" reads 3 as oedema, 1 or 4 as core, 2 as ignored.
    [[nodiscard]] std::string description() const;

    [[nodiscard]] const std::string& name() const { return name_; }

private:
    std::string name_;  ///< Empty for a table
    std::map<Part, std::vector<double>> numbers_;
    bbilo::Place place_;
};

/// An image of a tumour's parts.
struct Segmentation {
    /// Throws InputError for a voxel whose number has no meaning, and for a tumour without a core.
    Segmentation(const Volume& volume, const Labels& labels);

    /// At the voxel that holds a point, and healthy outside the image.
    [[nodiscard]] Part at(const Point& world) const;

    std::string file;
    Geometry geometry;
    std::vector<Part> parts;  ///< In the file's order
    std::string reading;      ///< Each label's volume and meaning
    std::string doubt;        ///< Why that reading looks wrong, if it does
};

}  // namespace glioblastoma
