#include "geometry/msh_format.hpp"

#include "text/characters.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstring>

namespace bbilo::geometry {
namespace {

constexpr std::string_view blanks = " \t\r\n";

/// Far more than any mesh within the limit on cells has, and few enough to hold.
constexpr std::size_t most_items = 2'000'000;

struct ElementType {
    int number;
    int dimension;
    int corners;
    int nodes;
};

// clang-format off
constexpr auto element_types = std::to_array<ElementType>({
    {15, 0, 1, 1}, {1, 1, 2, 2}, {8, 1, 2, 3}, {2, 2, 3, 3}, {9, 2, 3, 6},
    {3, 2, 4, 4}, {16, 2, 4, 8}, {10, 2, 4, 9}, {4, 3, 4, 4}, {11, 3, 4, 10},
});
// clang-format on

class Reader {
public:
    Reader(std::string_view bytes, const std::string& file) : all_(bytes), rest_(bytes), file_(file) {
        if (rest_.starts_with("\xEF\xBB\xBF")) rest_.remove_prefix(3);
    }

    Msh read() {
        if (word() != "$MeshFormat") fail("this is not a Gmsh mesh; make one with `gmsh -2 part.geo` or `gmsh -3`");
        for (section_ = "MeshFormat"; !section_.empty(); section_ = next_section()) {
            if (section_ == "MeshFormat") {
                read_format();
            } else if (section_ == "PhysicalNames") {
                read_names();
            } else if (section_ == "Entities") {
                read_entities();
            } else if (section_ == "Nodes") {
                old_ ? read_old_nodes() : read_nodes();
            } else if (section_ == "Elements") {
                old_ ? read_old_elements() : read_elements();
            } else if (section_ == "PartitionedEntities" || section_ == "ParametricNodes") {
                fail("this mesh is partitioned or parametric; save it again without -part and -save_parametric");
            } else {
                rest_.remove_prefix(std::min(rest_.find("$End" + section_), rest_.size()));
            }
            if (const std::string_view end = word(); end != "$End" + section_) damaged(end);
        }
        return std::move(msh_);
    }

private:
    [[noreturn]] void fail(const std::string& message) const {
        const auto line = binary_ ? 0 : 1 + std::ranges::count(all_.substr(0, all_.size() - rest_.size()), '\n');
        throw InputError({file_, static_cast<int>(line)}, message);
    }

    [[noreturn]] void damaged(std::string_view found = "?") const {
        if (found.empty() || rest_.find("$End" + section_) == std::string_view::npos) {
            fail(fmt::format("this mesh is truncated: it ends within ${}; copy or save it again", printable(section_)));
        }
        fail(fmt::format("this mesh is damaged or truncated: ${} does not hold what its counts say; save it again",
                         printable(section_)));
    }

    std::string_view word() {
        rest_.remove_prefix(std::min(rest_.find_first_not_of(blanks), rest_.size()));
        const std::string_view found = rest_.substr(0, rest_.find_first_of(blanks));
        rest_.remove_prefix(found.size());
        return found;
    }

    std::string_view rest_of_line() {
        const std::string_view found = rest_.substr(0, rest_.find('\n'));
        rest_.remove_prefix(std::min(found.size() + 1, rest_.size()));
        return found.substr(0, found.size() - (found.ends_with('\r') ? 1 : 0));
    }

    std::string next_section() {
        std::string_view found = word();
        while (!found.empty() && !found.starts_with('$')) found = word();
        rest_of_line();
        return std::string(found.substr(found.empty() ? 0 : 1));
    }

    template <typename Number>
    Number written() {
        const std::string_view text = word();
        Number value{};
        const auto [end, error] = std::from_chars(text.begin(), text.end(), value);
        if (error != std::errc() || end != text.end()) damaged(text);
        return value;
    }

    template <typename Number>
    Number next() {
        if (!binary_) return written<Number>();
        if (rest_.size() < sizeof(Number)) damaged({});
        std::array<char, sizeof(Number)> bytes{};
        std::copy_n(rest_.begin(), bytes.size(), bytes.begin());
        rest_.remove_prefix(bytes.size());
        if (swapped_) std::ranges::reverse(bytes);
        return std::bit_cast<Number>(bytes);
    }

    std::int64_t tag() { return old_ ? next<std::int32_t>() : next<std::int64_t>(); }

    [[nodiscard]] std::size_t checked(std::int64_t count) const {
        if (count < 0 || count > std::ssize(rest_)) damaged();
        if (static_cast<std::size_t>(count) + std::max(msh_.nodes.size(), msh_.elements.size()) > most_items)
            fail("this mesh is too large; make it coarser, since it needs to give only the shape");
        return count;
    }

    std::size_t count() { return checked(next<std::int64_t>()); }

    /// A line of text, even in a binary file.
    std::size_t written_count() {
        const auto value = written<std::int64_t>();
        rest_of_line();
        return checked(value);
    }

    void read_format() {
        const std::string_view version = word();
        if (version.empty()) damaged({});
        old_ = version == "2" || version.starts_with("2.");
        if (!old_ && version != "4.1")
            fail(fmt::format("this mesh has format {}; save it with -format msh41 or msh22", quote(version)));
        const bool binary = written<int>() != 0;
        if (written_size() != 8) fail("this mesh has numbers of four bytes; save it as text, without -bin");
        binary_ = binary;
        swapped_ = false;
        swapped_ = binary_ && next<std::int32_t>() != 1;
    }

    int written_size() {
        const int size = written<int>();
        rest_of_line();
        return size;
    }

    void read_names() {
        for (std::size_t left = written_count(); left > 0; --left) {
            const Msh::Key key{written<int>(), written<int>()};
            std::string_view name = trimmed(rest_of_line());
            if (name.size() < 2 || !name.starts_with('"') || !name.ends_with('"')) damaged();
            msh_.group_names[key] = name.substr(1, name.size() - 2);
        }
    }

    void read_entities() {
        const std::array counts{count(), count(), count(), count()};
        for (int dimension = 0; dimension < 4; ++dimension) {
            for (std::size_t left = counts.at(dimension); left > 0; --left) {
                auto& groups = msh_.groups_of_entity[{dimension, next<std::int32_t>()}];
                for (int bound = 0; bound < (dimension == 0 ? 3 : 6); ++bound) next<double>();
                for (std::size_t more = count(); more > 0; --more) groups.push_back(next<std::int32_t>());
                for (std::size_t more = dimension == 0 ? 0 : count(); more > 0; --more) next<std::int32_t>();
            }
        }
    }

    void read_position(std::int64_t node) {
        for (double& x : msh_.nodes[node]) {
            x = next<double>();
            if (!(std::abs(x) < 1e100)) fail(fmt::format("node {} has no finite place; save the mesh again", node));
        }
    }

    void read_old_nodes() {
        for (std::size_t left = written_count(); left > 0; --left) read_position(tag());
    }

    /// Returns the count of blocks, and passes over that of their items and the range of their tags.
    std::size_t blocks() {
        const std::size_t found = count();
        for (int skipped = 0; skipped < 3; ++skipped) tag();
        return found;
    }

    void read_nodes() {
        for (std::size_t left = blocks(); left > 0; --left) {
            const auto dimension = next<std::int32_t>();
            next<std::int32_t>();
            const int parameters = next<std::int32_t>() != 0 ? std::clamp(dimension, 0, 3) : 0;
            std::vector<std::int64_t> tags(count());
            for (std::int64_t& own : tags) own = tag();
            for (const std::int64_t own : tags) {
                read_position(own);
                for (int skipped = 0; skipped < parameters; ++skipped) next<double>();
            }
        }
    }

    [[nodiscard]] const ElementType& type_of(int number) const {
        const auto* found = std::ranges::find(element_types, number, &ElementType::number);
        if (found != element_types.end()) return *found;
        fail(
            fmt::format("this mesh has elements of Gmsh's type {}; use triangles, quadrilaterals or tetrahedra, of "
                        "first or second order",
                        number));
    }

    void add_element(MshElement element, const ElementType& type) {
        element.dimension = type.dimension;
        element.corners = type.corners;
        for (int k = 0; k < type.nodes; ++k) element.nodes.push_back(tag());
        msh_.elements.push_back(std::move(element));
    }

    void read_old_element(std::int64_t own, const ElementType& type, std::size_t labels) {
        MshElement element{own};
        for (std::size_t k = 0; k < labels; ++k) {
            const auto label = next<std::int32_t>();
            if (k < 2) (k == 0 ? element.group : element.entity) = label;
        }
        add_element(std::move(element), type);
    }

    void read_old_elements() {
        for (std::size_t left = written_count(); left > 0;) {
            const std::int64_t own = binary_ ? 0 : tag();
            const ElementType& type = type_of(next<std::int32_t>());
            const std::size_t run = binary_ ? checked(tag()) : 1;
            const std::size_t labels = checked(tag());
            if (run == 0 || run > left) damaged();
            for (std::size_t k = 0; k < run; ++k) read_old_element(binary_ ? tag() : own, type, labels);
            left -= run;
        }
    }

    void read_elements() {
        for (std::size_t left = blocks(); left > 0; --left) {
            next<std::int32_t>();
            const auto entity = next<std::int32_t>();
            const ElementType& type = type_of(next<std::int32_t>());
            for (std::size_t more = count(); more > 0; --more) add_element({.tag = tag(), .entity = entity}, type);
        }
    }

    std::string_view all_;
    std::string_view rest_;
    const std::string& file_;
    std::string section_;
    bool old_ = false;
    bool binary_ = false;
    bool swapped_ = false;
    Msh msh_;
};

}  // namespace

Msh parse_msh(std::string_view bytes, const std::string& file) {
    return Reader(bytes, file).read();
}

}  // namespace bbilo::geometry
