#pragma once

#include <bbilo/figure.hpp>

namespace bbilo::report {

/// The figure as a Vega-Lite specification.
std::string vega_lite_spec(const Figure& figure);

}  // namespace bbilo::report
