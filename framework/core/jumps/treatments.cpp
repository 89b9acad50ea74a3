#include "jumps/treatments.hpp"

#include <algorithm>
#include <cstdint>

namespace bbilo::jumps {
namespace {

/// A front within this share of its axis differs from a jump by about as much, which no data can tell.
constexpr double jump_share = 3e-6;

/// For up to 64 fronts, as bits: those that do more than choose between two values. One that is multiplied by itself
/// may make a spike, and so does its derivative, unless that is a term of its own.
std::uint64_t make_spikes(const Written& written, std::span<const std::size_t> fronts) {
    std::vector<std::uint64_t> holds(written.size());
    std::vector<std::uint64_t> differentiated(written.size());
    for (std::size_t k = 0; k < fronts.size(); ++k) holds[fronts[k]] = std::uint64_t{1} << k;
    std::uint64_t spikes = 0;
    for (std::size_t i = fronts.front(); i < written.size(); ++i) {
        const auto& in = written.arguments(i);
        const Op op = written.node(i).op;
        for (const std::size_t argument : in) {
            holds[i] |= holds[argument];
            differentiated[i] |= op == Op::derivative ? holds[argument] : differentiated[argument];
        }
        if (op == Op::multiply || op == Op::divide) {
            spikes |= holds[in[0]] & holds[in[1]];
            for (const std::size_t k : {0, 1}) {
                if (written.dependences[in[k]].fields && !written.dependences[in[1 - k]].fields)
                    spikes |= differentiated[in[1 - k]];
            }
        } else if (op != Op::add && op != Op::subtract && op != Op::negate && op != Op::derivative) {
            spikes |= differentiated[i] | (op == Op::pow ? holds[i] : 0);
        }
    }
    return spikes;
}

double widest(const Feature& feature) {
    return std::ranges::max_element(feature.planes, {}, &Plane::width)->width;
}

void sharpen(const Written& written, std::span<const std::size_t> fronts, std::span<Feature> features,
             std::vector<Treatment>& treatments) {
    const std::uint64_t spikes = make_spikes(written, fronts);
    for (std::size_t k = 0; k < fronts.size(); ++k) {
        if ((spikes >> k & 1) != 0) continue;
        treatments[fronts[k]].kind = Treatment::Kind::sharpen;
        for (Plane& plane : features[fronts[k]].planes) {
            plane.width = 0;
            plane.flanks.clear();
        }
    }
}

Treatment scale(Feature& feature, const Coordinate& coordinate) {
    const Treatment treatment{Treatment::Kind::scale, widest(feature) / (2 * least_width(coordinate))};
    for (Plane& plane : feature.planes) {
        plane.width /= treatment.factor;
        plane.flanks.clear();
        for (const double widths : {-8, -1, 1, 8})
            plane.flanks.push_back({plane.position + widths * plane.width, plane.width / 3});
    }
    return treatment;
}

}  // namespace

std::vector<Treatment> choose_treatments(const Written& written, std::span<Feature> features, const Model& model) {
    std::vector<Treatment> treatments(written.size());
    const auto axis_of = [&](const Feature& feature) { return model.coordinates()[feature.planes[0].axis]; };
    std::vector<std::size_t> fronts;
    for (std::size_t i = 0; i < written.size(); ++i) {
        if (!written.may_be_sharp(i)) continue;
        const Op op = written.node(i).op;
        const Dependence& argument = written.dependences[written.arguments(i)[0]];
        // How steep a front in an unknown function is, only that function's prior could say.
        const bool unfollowed = is_switch(op)  ? argument.curved()
                                : is_front(op) ? argument.fields || (argument.curved() && !argument.functions)
                                               : op == Op::exp && argument.fields;
        // On a shape, refinement finds a fixed curve across which no flux needs keeping. Widening would blur the
        // boundary.
        const bool fixed = model.geometry() && written.dependences[i].derivatives == 0 && !argument.fields &&
                           !argument.functions && !argument.parameters &&
                           !(model.time() && argument.axes[*model.time()]);
        if (unfollowed && !fixed) treatments[i].kind = Treatment::Kind::widen;
        const Feature& feature = features[i];
        if (!is_front(op) || feature.planes.empty() || std::ranges::any_of(feature.planes, &Plane::follows)) continue;
        if (widest(feature) < jump_share * axis_of(feature).length()) fronts.push_back(i);
    }
    for (std::size_t first = 0; first < fronts.size(); first += 64) {
        sharpen(written, std::span(fronts).subspan(first, std::min<std::size_t>(64, fronts.size() - first)), features,
                treatments);
    }
    for (std::size_t i = 0; i < written.size(); ++i) {
        Feature& feature = features[i];
        if (feature.planes.empty() || treatments[i].kind != Treatment::Kind::none) continue;
        const Op op = written.node(i).op;
        const bool scalable = is_front(op) || (op == Op::exp && !written.dependences[i].curved());
        if (scalable && widest(feature) > 0 && widest(feature) < least_width(axis_of(feature)))
            treatments[i] = scale(feature, axis_of(feature));
    }
    return treatments;
}

}  // namespace bbilo::jumps
