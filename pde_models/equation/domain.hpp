#pragma once

#include "definitions.hpp"

namespace bbilo::equation {

/// The entries of `domain`. Ends that are numbers are read at once, and the rest when what they use has been declared.
class DomainReader {
public:
    DomainReader(Settings domain, const Definitions& definitions, Model& model);

    void read_moving_ends(const Definitions& definitions, Model& model) const;

private:
    struct Pending {
        std::size_t axis = 0;
        std::vector<Text> ends;
        Place place;
    };

    std::vector<Pending> pending_;
};

/// Declares "u", or "H(t)".
void declare_field(const Text& text, Model& model);

}  // namespace bbilo::equation
