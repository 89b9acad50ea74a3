#pragma once

#include <bbilo/geometry.hpp>

#include "definitions.hpp"

namespace bbilo::equation {

/// Reads `geometry` and `[model.shapes]`.
class ShapeReader {
public:
    explicit ShapeReader(Settings& settings);

    [[nodiscard]] bool has_mesh() const { return !meshes_.empty(); }

    /// Where the domain names no coordinate of space, a mesh gives x, y and perhaps z.
    void add_coordinates(const Settings& domain, Model& model) const;

    /// Once the model has its coordinates and unknowns. A model without shapes stays on its box.
    void add_geometry(const Definitions& definitions, Model& model) const;

private:
    std::optional<Text> solid_;
    Settings table_;
    std::map<std::string, shapes::Mesh> meshes_;
};

}  // namespace bbilo::equation
