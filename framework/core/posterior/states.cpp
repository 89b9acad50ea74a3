#include "posterior/states.hpp"

namespace bbilo {

void save_laplace(State& state, const Laplace& laplace) {
    state["mode"] = laplace.mode;
    state["laplace_scales"] = laplace.scales;
    state["laplace_variances"] = laplace.variances;
    state["laplace_directions"] = laplace.directions;
}

Laplace load_laplace(const State& state) {
    return {state.at("mode"), state.at("laplace_scales"), state.at("laplace_variances"),
            state.at("laplace_directions")};
}

void nest(State& state, const std::string& prefix, const State& inner) {
    for (const auto& [key, values] : inner) state[prefix + key] = values;
}

State unnest(State& state, const std::string& prefix) {
    State inner;
    for (auto entry = state.lower_bound(prefix); entry != state.end() && entry->first.starts_with(prefix);) {
        inner[entry->first.substr(prefix.size())] = std::move(entry->second);
        entry = state.erase(entry);
    }
    return inner;
}

}  // namespace bbilo
