#pragma once

#include "recovery/trial.hpp"

#include <functional>
#include <string>
#include <vector>

/// An experiment whose solution is known in closed form, so that its posterior is a quadrature.
struct ClosedForm {
    struct Coordinate {
        std::string name;
        double lower = 0;  ///< Data is drawn from this range
        double upper = 1;
    };

    /// The prior is lognormal about `median`, where the run starts.
    struct Unknown {
        std::string name;
        double truth = 1;
        double median = 1;
        double log_sd = 0.5;
    };

    using Numbers = const std::vector<double>&;

    std::string model;  ///< The lines of [model]
    std::vector<Coordinate> coordinates;
    std::vector<Unknown> unknowns;
    std::function<double(Numbers theta, Numbers point)> exact;
    double noise = 0.01;
    std::string observed = "u";
    int rows = 40;
};

/// Draws data, runs the spec, and holds the result to the posterior by quadrature.
void recover(const ClosedForm& problem, const std::string& flags = {}, const Trial& trial = {});
