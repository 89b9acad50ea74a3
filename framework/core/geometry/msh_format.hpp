#pragma once

#include <bbilo/error.hpp>

#include <array>
#include <cstdint>
#include <map>
#include <string_view>
#include <unordered_map>
#include <vector>

// Gmsh's MSH files, formats 2.2 and 4.1, as text or binary.
namespace bbilo::geometry {

struct MshElement {
    std::int64_t tag = 0;
    int dimension = 0;
    int corners = 0;
    int entity = 0;
    int group = 0;  ///< In format 2.2, which lists an element once for each physical group
    std::vector<std::int64_t> nodes;
};

/// What a file says, unchecked but for its syntax.
struct Msh {
    using Key = std::pair<int, int>;  ///< A dimension and a tag

    std::unordered_map<std::int64_t, std::array<double, 3>> nodes;
    std::vector<MshElement> elements;
    std::map<Key, std::string> group_names;
    std::map<Key, std::vector<int>> groups_of_entity;  ///< In format 4.1
};

/// Throws InputError, which names `file`.
Msh parse_msh(std::string_view bytes, const std::string& file);

}  // namespace bbilo::geometry
