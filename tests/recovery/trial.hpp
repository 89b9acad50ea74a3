#pragma once

#include "scratch.hpp"

#include <string>
#include <vector>

/// A folder in which a spec is run by the real command, removed afterwards.
class Trial : public bbilo::Scratch {
public:
    /// Runs `experiment.toml` by `bilo`, with the environment's BBILO_TEST_FLAGS and these, and requires that it ends
    /// with a verdict: unless it `may_fail`, one that is not "failed".
    void run(const std::string& flags = {}, bool may_fail = false) const;

    /// Runs `bbilo` with these words, and requires that it succeeds.
    void command(const std::string& words, bool may_fail = false) const;

    /// The cases' standard: each mean within 0.2 sd, each sd within 15%, an effective size of 400 and R-hat of 1.02.
    /// A function's coefficients are given by its one name.
    void check(const std::string& name, const std::vector<double>& means, const std::vector<double>& sds) const;

    /// An entry of `summary.json`, as text: "/lower_level/finetuner".
    [[nodiscard]] std::string summary(const std::string& pointer) const;
};
