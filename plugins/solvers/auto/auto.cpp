#include "selecting_solver.hpp"
#include "settings/declared.hpp"
#include "text/characters.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace bbilo::selection {
namespace {

/// The reference solver prepares by about a hundred solves, and then samples by ten thousand.
constexpr double reference_preparing_share = 0.015;

/// bilo's gradients are cheap, so preparing is much of its run, and to audit the other it must prepare anyway. This is
/// also the most that trying it can waste.
constexpr double bilo_preparing_share = 0.7;

bool contains(const std::vector<std::string>& names, const std::string& name) {
    return std::ranges::find(names, name) != names.end();
}

/// A solver at its defaults. They go into a spec of its own: in the run's, they would later read as the user's.
class Defaults {
public:
    Candidate candidate(const std::string& name, const Place& place, double preparing_share) {
        const auto make = [name, place, spec = spec_]() mutable {
            return load_named<kinds::solver>({name, place}, spec.table("solver"));
        };
        return {name, make, preparing_share};
    }

    /// What the solver reads: keys of [solver], and tables at the top.
    std::vector<std::string> keys() { return declared_keys(spec_.table("solver")); }
    [[nodiscard]] std::vector<std::string> tables() const { return declared_keys(spec_); }

private:
    Settings spec_;
};

/// The first setting in the user's spec that one solver reads and the other does not.
std::optional<Text> own_setting(const Settings& settings, Defaults& own, Defaults& other) {
    for (const std::string& key : settings.keys()) {
        if (contains(own.keys(), key) && !contains(other.keys(), key))
            return Text{"solver." + key, settings.place(key)};
    }
    const Settings spec = settings.spec();
    const std::vector<std::string> hosts = declared_keys(spec);
    for (const std::string& key : spec.keys()) {
        if (contains(own.tables(), key) && !contains(other.tables(), key) && !contains(hosts, key))
            return Text{"[" + key + "]", spec.place(key)};
    }
    return std::nullopt;
}

void refuse_unknown(const Settings& settings, Defaults& reference, Defaults& bilo) {
    std::vector<std::string> known{"type"};
    for (const auto& keys : {bilo.keys(), reference.keys()}) {
        std::ranges::copy_if(keys, std::back_inserter(known), [&](const auto& key) { return !contains(known, key); });
    }
    for (const std::string& key : settings.keys()) {
        if (contains(known, key)) continue;
        throw InputError(settings.place(key),
                         fmt::format("unknown key {} in [solver]{}", quote(key), suggestion(key, known)));
    }
}

std::unique_ptr<Solver> select(const Candidate& candidate, const Text& setting, Settings& settings) {
    return selected_solver(load_named<kinds::solver>({candidate.name(), setting.place}, settings), candidate.name(),
                           because(candidate, "the spec sets " + setting.value));
}

std::unique_ptr<Solver> make(Settings& settings) {
    Defaults reference;
    Defaults bilo;
    Candidates candidates{reference.candidate("reference", settings.place(), reference_preparing_share),
                          bilo.candidate("bilo", settings.place(), bilo_preparing_share)};
    refuse_unknown(settings, reference, bilo);
    const std::optional<Text> for_reference = own_setting(settings, reference, bilo);
    const std::optional<Text> for_bilo = own_setting(settings, bilo, reference);
    if (for_reference && for_bilo) {
        throw InputError(for_reference->place,
                         fmt::format("only the reference solver reads {}, and only bilo reads {}; remove one of them",
                                     for_reference->value, for_bilo->value));
    }
    if (for_reference) return select(candidates[0], *for_reference, settings);
    if (for_bilo) return select(candidates[1], *for_bilo, settings);

    // A key that both read, such as `tolerance`, has its own units in each. Without a `type`, it means bilo's.
    for (const std::string& key : settings.keys()) {
        if (key != "type") return select(candidates[1], {"solver." + key, settings.place(key)}, settings);
    }
    return selecting_solver(std::move(candidates));
}

}  // namespace
}  // namespace bbilo::selection

BBILO_PLUGIN(solver, "auto", "Whichever of bilo and reference should finish sooner, unless a setting selects one",
             bbilo::selection::make)
