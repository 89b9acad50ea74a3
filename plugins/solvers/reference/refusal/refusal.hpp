#pragma once

#include <bbilo/error.hpp>

#include <string>

namespace bbilo::reference {

/// Throws InputError: "the reference solver `problem`; `advice`".
[[noreturn]] inline void refuse(const Place& place, const std::string& problem,
                                const std::string& advice = "use solver.type = \"bilo\"") {
    throw InputError(place.file.empty() ? Place{"the model"} : place,
                     "the reference solver " + problem + "; " + advice);
}

}  // namespace bbilo::reference
