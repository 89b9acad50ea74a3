#pragma once

#include <bbilo/model.hpp>

namespace bbilo::equation {

/// The entries of `[model.tables]`: functions of one argument, interpolated between a file's rows.
class Tables {
public:
    /// One that has the column `by` is split into a table for each experiment.
    Tables(Settings tables, const std::string& by, Model& model);

    /// Throws if the model reads a table beyond its rows, as far as the coordinates alone can tell.
    void check_coverage(const Model& model) const;

private:
    struct Extent {
        std::string name;
        Place place;
        double first = 0;
        double last = 0;
        bool open_ended = false;  ///< The last value holds to the end
    };

    void check_coverage(const Model& model, const Constraint& constraint) const;

    std::multimap<const Primitive*, Extent> extents_;  ///< Of those that may not be held beyond their ends
};

}  // namespace bbilo::equation
