#pragma once

#include "report/ensemble.hpp"

#include <deque>

namespace bbilo::report {

/// The figures of a part of the page. They keep their places, because an Ensemble fills them in later.
using Figures = std::deque<Figure>;

/// An expression to be pictured over the domain.
struct Subject {
    Expr expression;
    std::string name;
    std::string figure;               ///< The name of its figures
    std::vector<std::string> titles;  ///< Of each coordinate
    Region fixed;                     ///< The coordinates that it is not to be pictured along
    bool with_map = false;            ///< Whether to show it at the mode
    Points data;                      ///< Where it was observed, with the observations in the first column, if any
    std::size_t member = 0;
    std::string label;  ///< Of its experiment, where there are several
};

/// The subject's titles are the coordinates' names.
Subject subject_of(const Model& model, const Expr& expression, const std::string& name, const std::string& figure);

/// A curve's band, mean and, where they are to be shown, its mode and truth.
std::vector<Layer> curve_layers(const Numbers& x, const Band& band, bool with_map);

/// Beside the figure's last plot, where the data informed it, if it is an unknown function's.
void add_informed_curve(Figure& figure, const Numbers& x, const Band& band);

/// An empty plot over two coordinates, in their proportions where both are space.
Plot plane(const Coordinate& across, const Coordinate& up, const Subject& subject);

/// Adds figures that suit the subject's coordinates and its data: curves, slices or maps.
void add_field_plots(const Problem& problem, const Subject& subject, Ensemble& ensemble, Figures& figures);

}  // namespace bbilo::report
