#include "labels.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace glioblastoma {
namespace {

using bbilo::InputError;

/// Labels that were stored as scaled integers come back a little off.
constexpr float rounding = 0.01F;

/// A float holds every whole number up to this.
constexpr double greatest_label = 1 << 24;

/// Less oedema than this share of the tumour is more likely a few stray voxels of another label.
constexpr double least_oedema = 0.01;

struct Convention {
    const char* name;
    std::vector<double> oedema, core, ignored;
};

std::vector<Convention> conventions() {
    return {{"brats", {2}, {1, 3, 4}, {}},
            {"brats2024", {2}, {1, 3}, {4}},
            {"gliodil", {3}, {1, 4}, {2}},
            {"decathlon", {1}, {2, 3}, {}}};
}

const char* word_for(Part part) {
    return part == Part::oedema ? "oedema" : part == Part::core ? "core" : "ignored";
}

std::optional<bbilo::Settings> table_if_written(bbilo::Settings& settings, const char* key, const char* meaning) {
    try {
        return settings.has(key) ? std::optional(settings.table(key, meaning)) : std::nullopt;
    } catch (const InputError&) {
        return std::nullopt;
    }
}

/// The share of each part's surface that faces healthy tissue, and not the tumour's other part.
std::map<Part, double> exposure(const Segmentation& scan) {
    std::map<Part, std::array<double, 2>> faces{{Part::oedema, {}}, {Part::core, {}}};
    for (std::size_t offset = 0; offset < scan.parts.size(); ++offset) {
        const Part own = scan.parts[offset];
        if (!is_tumour(own)) continue;
        const Voxel voxel = scan.geometry.voxel_at(offset);
        for (std::size_t side = 0; side < 6; ++side) {
            Voxel next = voxel;
            const std::int64_t place = next.at(side / 2) += side % 2 == 0 ? -1 : 1;
            if (place < 0 || place >= scan.geometry.size().at(side / 2)) continue;
            const Part other = scan.parts[scan.geometry.offset(next)];
            if (other != own && other != Part::ignored) ++faces[own].at(other == Part::healthy ? 0 : 1);
        }
    }
    std::map<Part, double> shares;
    for (const auto& [part, count] : faces) shares[part] = count[0] / std::max(count[0] + count[1], 1.0);
    return shares;
}

std::string doubt_about(const Segmentation& scan, const Labels& labels, const std::map<long, double>& counts) {
    std::map<Part, double> sizes;
    for (const auto& [number, count] : counts) sizes[labels.part(number).value_or(Part::healthy)] += count;
    const double whole = sizes[Part::oedema] + sizes[Part::core];
    if (sizes[Part::oedema] < least_oedema * whole) return "it has next to no oedema";
    if (auto shares = exposure(scan); shares[Part::core] > shares[Part::oedema] && shares[Part::oedema] < 0.25)
        return "the core surrounds the oedema";
    if (sizes[Part::ignored] > whole) return "most of what it labels is ignored";
    if (labels.name() == "brats" && counts.contains(3) && counts.contains(4))
        return "it has both 3 and 4, and where a data set does, one of them is not core";
    return {};
}

}  // namespace

Labels::Labels(bbilo::Settings& settings) : place_(settings.place("labels")) {
    constexpr const char* meaning =
        "What the segmentation's numbers mean: { oedema = [3], core = [1, 4], ignore = [2] }, or a data set's name";
    if (auto table = table_if_written(settings, "labels", meaning)) {
        numbers_ = {{Part::oedema, table->numbers("oedema", "The labels of oedema")},
                    {Part::core, table->numbers("core", "The labels of the tumour core")},
                    {Part::ignored, table->numbers("ignore", "The labels that give no data, such as a cavity's")}};
        table->finish();
        return;
    }
    std::vector<std::string> names;
    for (const Convention& known : conventions()) names.emplace_back(known.name);
    name_ = settings.choice("labels", names, meaning);
    const Convention chosen = conventions().at(std::ranges::find(names, name_) - names.begin());
    numbers_ = {{Part::oedema, chosen.oedema}, {Part::core, chosen.core}, {Part::ignored, chosen.ignored}};
}

void Labels::check() const {
    if (numbers_.at(Part::core).empty())
        throw InputError(place_, "labels names no core; list its numbers, as in { oedema = [2], core = [1, 4] }");
    for (const auto& [own, numbers] : numbers_) {
        for (const double number : numbers) {
            if (!(number >= 1 && number <= greatest_label) || number != std::floor(number)) {
                throw InputError(place_, fmt::format("labels has {}, which is no label; give whole numbers from 1, "
                                                     "since 0 is what lies outside the tumour",
                                                     number));
            }
            if (const Part first = part(std::lround(number)).value_or(own); first != own) {
                throw InputError(place_, fmt::format("labels has {} both as {} and as {}; remove one", number,
                                                     word_for(first), word_for(own)));
            }
        }
    }
}

std::optional<Part> Labels::part(long number) const {
    if (number == 0) return Part::healthy;
    for (const auto& [own, numbers] : numbers_) {
        if (std::ranges::count(numbers, static_cast<double>(number)) > 0) return own;
    }
    return std::nullopt;
}

std::string Labels::description() const {
    std::vector<std::string> parts;
    for (const auto& [own, numbers] : numbers_) {
        if (!numbers.empty()) parts.push_back(fmt::format("{} as {}", fmt::join(numbers, " or "), word_for(own)));
    }
    return fmt::format("labels{} reads {}", name_.empty() ? "" : fmt::format(" = \"{}\"", name_),
                       fmt::join(parts, ", "));
}

Segmentation::Segmentation(const Volume& volume, const Labels& labels)
    : file(volume.file), geometry(volume.geometry), parts(volume.values.size()) {
    std::map<long, double> counts;
    for (std::size_t offset = 0; offset < parts.size(); ++offset) {
        const float value = volume.values[offset];
        if (std::abs(value) <= rounding) continue;
        const bool whole = std::abs(value) <= greatest_label && std::abs(value - std::rint(value)) <= rounding;
        const auto part = whole ? labels.part(std::lround(value)) : std::nullopt;
        if (!part) {
            throw InputError({file},
                             fmt::format("a voxel holds the unknown label {:g}, and {}; say what each number "
                                         "means, as in labels = {{ oedema = [2], core = [1, 4], ignore = [5] }}",
                                         value, labels.description()));
        }
        parts[offset] = *part;
        ++counts[std::lround(value)];
    }
    if (counts.empty())
        throw InputError({file}, "this segmentation is empty: every voxel is 0; give one that labels the tumour");

    const double millilitres = geometry.spacing(0) * geometry.spacing(1) * geometry.spacing(2) / 1000;
    for (const auto& [number, count] : counts) {
        reading += fmt::format("{}label {} is {} ({:.4g} ml)", reading.empty() ? "" : ", ", number,
                               word_for(labels.part(number).value_or(Part::ignored)), count * millilitres);
    }
    if (std::ranges::find(parts, Part::core) == parts.end()) {
        throw InputError({file}, fmt::format("this segmentation has no tumour core, since {}; label the core, or say "
                                             "which numbers it has with `labels`",
                                             reading));
    }
    doubt = doubt_about(*this, labels, counts);
}

Part Segmentation::at(const Point& world) const {
    const auto voxel = geometry.nearest(world);
    return voxel ? parts[geometry.offset(*voxel)] : Part::healthy;
}

}  // namespace glioblastoma
