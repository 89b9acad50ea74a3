#pragma once

#include <cstddef>
#include <string>
#include <vector>

namespace bbilo {

/// Things that are defined in terms of one another, such as definitions or priors, put in order.
struct Ordering {
    /// `uses[i]` lists what thing i needs first.
    explicit Ordering(const std::vector<std::vector<std::size_t>>& uses);

    /// The cycle for a message: "a -> b -> a".
    [[nodiscard]] std::string describe_cycle(const std::vector<std::string>& names) const;

    std::vector<std::size_t> order;  ///< Each thing after those it uses; incomplete if there is a cycle
    std::vector<std::size_t> cycle;  ///< Empty if there is none
};

}  // namespace bbilo
