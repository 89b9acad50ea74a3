#pragma once

#include <bbilo/piecewise.hpp>

#include "jumps/inverse.hpp"

namespace bbilo::jumps {

/// Looks at expressions at points scattered over the domain and over the fields' ranges.
class Samples {
public:
    /// All four must outlive it.
    Samples(const Problem& problem, const Region& region, std::span<const double> anchor,
            const std::vector<Range>& fields);

    /// How much an expression varies; its size if it does not, and 1 if that is zero too.
    [[nodiscard]] double spread(const Expr& e) const;

    /// What `choose(g, above, below)` does where g passes zero.
    struct Passage {
        bool jumps = true;
        std::array<bool, 2> extends{true, true};  ///< Each branch is defined on the other's side too
        Point near;                               ///< Empty if no such place was found
    };
    [[nodiscard]] Passage passage(const Expr& g, const Expr& above, const Expr& below) const;

    [[nodiscard]] Point point(std::size_t index) const;

private:
    [[nodiscard]] Point wild_point(std::size_t index) const;
    [[nodiscard]] Range range(const Symbol& leaf) const;

    const Problem& problem_;
    const Region& region_;
    std::span<const double> anchor_;
    const std::vector<Range>& fields_;
};

}  // namespace bbilo::jumps
