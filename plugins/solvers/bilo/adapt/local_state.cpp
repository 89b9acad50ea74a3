// How a local head is kept in a run folder.
#include "bilo/adapt/refinement.hpp"

namespace bbilo {
namespace {

/// Takes numbers from the front of a stored array.
std::span<const double> take(std::span<const double>& numbers, std::size_t count) {
    if (numbers.size() < count) throw std::out_of_range("the stored cells do not fit the spec");
    return std::exchange(numbers, numbers.subspan(count)).first(count);
}

}  // namespace

State save_local(const LocalHead& local) {
    const Head& head = local.solved.head;
    const Formulation& formulation = head.formulation();
    State state{{"local.anchor", formulation.anchor},
                {"local.widening", {formulation.widening.share}},
                {"local.ending", {static_cast<double>(local.ending)}},
                {"local.worst", {local.worst.begin(), local.worst.end()}}};
    if (const auto& [origin, terms] = formulation.correction; terms.size() > 0) {
        state["local.correction"] = to_vector(terms.reshaped());
        state["local.correction_origin"] = origin;
    }
    local.mesher.save(state);
    for (const auto& [least, most] : formulation.widening.fields)
        state["local.widening"].insert(state["local.widening"].end(), {least, most});
    const auto extend = [&](const char* name, std::span<const double> more) {
        state[name].insert(state[name].end(), more.begin(), more.end());
    };
    for (const Slab& slab : head.system.slabs()) {
        state["local.counts"].push_back(static_cast<double>(slab.basis()->pieces().size()));
        extend("local.cells", save_boxes(slab.basis()->pieces()));
        if (formulation.domain->cuts_boxes()) extend("local.regions", save_regions(slab.basis()->pieces()));
        state["local.tolerances"].push_back(slab.tolerance);
        extend("local.scales", slab.scales);
        for (const ResidualBlock& block : slab.blocks) {
            extend("local.row_weights", span_of(block.weights));
            extend("local.importance", block.importance);
        }
    }
    return state;
}

LocalHead load_local(Mesher mesher, const State& state) {
    mesher.load(state);
    const auto& widths = state.at("local.widening");
    Widening widening{widths.at(0)};
    for (std::size_t i = 1; i + 1 < widths.size(); i += 2) widening.fields.push_back({widths[i], widths[i + 1]});
    const auto formulation = std::make_shared<Formulation>(mesher.method, state.at("local.anchor"), widening);
    if (const auto kept = state.find("local.correction"); kept != state.end()) {
        auto& [origin, terms] = formulation->correction;
        if (state.contains("local.correction_origin")) origin = state.at("local.correction_origin");
        const auto rows = static_cast<Index>(probe_count(formulation->problem()));
        if (std::ssize(kept->second) != rows * (1 + std::ssize(origin)) ||
            origin.size() > formulation->problem().dimension())
            throw std::out_of_range("the stored cells do not fit the data");
        terms = const_view(kept->second).reshaped(rows, 1 + std::ssize(origin));
    }

    std::span<const double> cells = state.at("local.cells");
    std::span<const double> scales = state.at("local.scales");
    std::span<const double> weights = state.at("local.row_weights");
    std::span<const double> importance = state.at("local.importance");
    std::span<const double> regions;
    if (formulation->domain->cuts_boxes()) regions = state.at("local.regions");
    std::vector<Slab> slabs;
    for (const double count : state.at("local.counts")) {
        const auto pieces = static_cast<std::size_t>(count);
        const auto boxes =
            load_boxes(take(cells, 2 * max_coordinates * pieces), take(regions, regions.empty() ? 0 : pieces));
        Slab slab =
            make_slab(*formulation, slabs.empty() ? nullptr : slabs.back().basis().get(), mesher.basis->on(boxes));
        slab.tolerance = state.at("local.tolerances").at(slabs.size());
        std::ranges::copy(take(scales, slab.scales.size()), slab.scales.begin());
        for (ResidualBlock& block : slab.blocks) {
            block.weights = const_view(take(weights, block.size()));
            std::ranges::copy(take(importance, block.importance.size()), block.importance.begin());
        }
        slabs.push_back(std::move(slab));
    }
    if (!weights.empty()) throw std::out_of_range("the stored cells do not fit the spec");
    const auto& worst = state.at("local.worst");
    return {{{{formulation, std::move(slabs)}}},
            std::move(mesher),
            static_cast<Ending>(state.at("local.ending").at(0)),
            {worst.begin(), worst.end()}};
}

}  // namespace bbilo
