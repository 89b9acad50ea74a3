#pragma once

#include "diagnostics/draws.hpp"
#include "experiment/experiment.hpp"
#include "experiment/prediction.hpp"
#include "run/checkpoint.hpp"

#include <vector>

namespace bbilo {

/// One of the model's derived numbers. If it differs between experiments, it has a value in each.
struct DerivedNumber {
    std::string name;
    bool per_experiment = false;
};
std::vector<DerivedNumber> derived_numbers(const Experiment& experiment);

/// A name for each of their values, end to end.
std::vector<std::string> derived_names(const Experiment& experiment);

bool derived_read_fields(const Experiment& experiment);

/// What an error in one is measured against: its sd, unless it is all but constant.
double derived_scale(const Estimate& estimate);

/// Works out those values. One thread uses it.
class Derivation {
public:
    /// The Forward must outlive it, and may be null if no field is read. `fineness` multiplies the integrals' nodes.
    Derivation(const Experiment& experiment, Forward* forward, double fineness = 1);

    /// Not numbers where there is no solution.
    std::vector<double> at(std::span<const double> theta);

private:
    Forward* forward_;
    std::vector<double> probed_;
    std::vector<Prediction> values_;
};

/// The derived numbers of a run's draws. They follow from theta alone, so no checkpoint holds them.
class DerivedDraws {
public:
    explicit DerivedDraws(const Experiment& experiment) : experiment_(experiment) {}

    void clear() { rows_.clear(); }

    /// Works out those of the draws that are new.
    void extend(const Checkpoint& checkpoint, const Context& context);

    /// For each chain, a row for each draw.
    [[nodiscard]] const std::vector<std::vector<double>>& rows() const { return rows_; }

    /// Adds them after the parameters.
    void add_to(Watched& watched) const;

private:
    const Experiment& experiment_;
    std::vector<std::vector<double>> rows_;
};

}  // namespace bbilo
