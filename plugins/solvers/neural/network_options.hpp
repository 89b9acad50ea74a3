#pragma once

#include <bbilo/network.hpp>

#include <utility>
#include <vector>

namespace bbilo {

/// The spec's `[network]` table, with its plugins loaded.
struct NetworkOptions {
    explicit NetworkOptions(Settings table);

    Architecture architecture;
    Encoding encoding;                              ///< Empty for none
    std::vector<std::pair<Text, Text>> transforms;  ///< A field's name, and its expression in the output m
};

}  // namespace bbilo
