#pragma once

#include <functional>
#include <random>
#include <string>
#include <vector>

/// A problem with a closed form that is linear in one unknown, `a`. So its posterior is a quadrature along the other,
/// `p`, on a grid fine enough to miss no mode.
struct Generated {
    struct Range {
        const char* name;
        double lower;
        double upper;
    };

    /// Uniform between the two figures, or else lognormal with that median and log sd.
    struct Prior {
        bool uniform;
        double first;
        double second;
    };

    struct Parts {
        double fixed;
        double per_a;
    };

    std::string kind;
    std::string model;          ///< The lines of [model]
    std::vector<Range> ranges;  ///< Data is drawn from these
    Prior prior;
    std::function<Parts(double p, const std::vector<double>& point)> solution;
    std::string observed = "u";
};

/// Each draws a problem's constants.
using Generator = std::function<Generated(std::mt19937_64&)>;
const std::vector<Generator>& generators();

struct Moments {
    double mean = 0;
    double sd = 0;
};

/// Data from a draw of the priors, and the exact posterior.
struct Instance {
    Instance(const Generated& problem, std::mt19937_64& random);

    std::string spec;
    std::string data;
    Moments p;
    Moments a;
};

double uniform(std::mt19937_64& random, double lower, double upper);
double log_uniform(std::mt19937_64& random, double lower, double upper);
