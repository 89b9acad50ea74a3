#pragma once

#include <bbilo/model.hpp>

namespace bbilo::equation {

/// Adds the events of one `[[model.events]]`. `by` is the column that names experiments, if there are any.
void read_events(Settings entry, const std::string& by, Model& model);

}  // namespace bbilo::equation
