#pragma once

#include <bbilo/sampler.hpp>

#include <string>

namespace bbilo {

void save_laplace(State& state, const Laplace& laplace);
Laplace load_laplace(const State& state);

/// Puts one state inside another, with a prefix to its keys; and takes it out again, which leaves the rest.
void nest(State& state, const std::string& prefix, const State& inner);
State unnest(State& state, const std::string& prefix);

}  // namespace bbilo
