#pragma once

#include "experiment/experiment.hpp"
#include "scratch.hpp"

#include <string>
#include <vector>

namespace bbilo {

/// A spec with its data, read and prepared by `bilo`.
struct Prepared {
    Prepared(const std::string& spec, const std::string& data, const std::vector<std::string>& settings = {});

    Scratch folder;
    Experiment experiment;
    Laplace laplace;
};

/// The gradient along a random direction, over the central difference of the density.
double gradient_ratio(const Prepared& prepared, double step);

/// The paper's toy problem, -k u_xx = sin(pi x), with data that put k within 3% of 1.
struct Toy : Prepared {
    explicit Toy(const std::vector<std::string>& settings = {});

    /// The largest errors of u and of its derivative in k, relative to their peaks, against the closed form.
    static std::pair<double, double> errors(Forward& forward, double k);
};

}  // namespace bbilo
