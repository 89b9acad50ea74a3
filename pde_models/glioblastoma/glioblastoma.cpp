#include "maps.hpp"
#include "scales.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace glioblastoma {
namespace {

using bbilo::Expr;
using bbilo::InputError;

constexpr double grey_conductance = 0.1;  // Of white matter's
constexpr double least_fraction = 0.001;  // Keeps the equation defined outside the tissue
constexpr double smoothing = 1;           // In millimetres

std::optional<std::filesystem::path> optional_file(bbilo::Settings& settings, const char* key, const char* meaning) {
    if (!settings.optional_text(key, meaning)) return std::nullopt;
    return settings.file(key, meaning);
}

struct Files {
    explicit Files(bbilo::Settings& settings)
        : tissue(optional_file(settings, "tissue", "NIfTI labels: 2 for grey matter, 3 for white, 0 or 1 elsewhere")),
          grey(optional_file(settings, "grey", "In place of `tissue`: NIfTI, the probability of grey matter")),
          white(optional_file(settings, "white", "With `grey`: NIfTI, the probability of white matter")),
          segmentation(settings.file("segmentation", "NIfTI labels: 2 for oedema, and 1, 3 or 4 for the core")) {}

    [[nodiscard]] Scans read(const bbilo::Place& place) const {
        if (tissue && !grey && !white) return {read_volume(*tissue), std::nullopt, read_volume(segmentation)};
        if (!tissue && grey && white) return {read_volume(*grey), read_volume(*white), read_volume(segmentation)};
        throw InputError(place,
                         "give either `tissue`, an image of labels, or both probability maps, `grey` and `white`");
    }

    std::optional<std::filesystem::path> tissue;
    std::optional<std::filesystem::path> grey;
    std::optional<std::filesystem::path> white;
    std::filesystem::path segmentation;
};

/// By a Gaussian that is cut at four standard deviations, and reflected at the edges.
std::vector<double> smoothed(const bbilo::Lattice& lattice, std::vector<double> values) {
    for (std::size_t a = 0; a < lattice.axes().size(); ++a) {
        const auto cells = static_cast<long>(lattice.axes()[a].cells);
        const double width = smoothing / lattice.axes()[a].spacing();
        const long reach = std::min(cells, std::lround(4 * width));
        std::vector<double> sums(values.size());
        double total = 0;
        for (long k = -reach; k <= reach; ++k) {
            const double weight = std::exp(-0.5 * std::pow(static_cast<double>(k) / width, 2));
            total += weight;
            for (std::size_t cell = 0; cell < values.size(); ++cell) {
                const auto here = static_cast<long>(lattice.place(cell, a));
                const long there = here + k < 0 ? -1 - here - k : std::min(here + k, 2 * cells - 1 - here - k);
                sums[cell] += weight * values[cell + (there - here) * lattice.stride(a)];
            }
        }
        for (std::size_t cell = 0; cell < values.size(); ++cell) values[cell] = sums[cell] / total;
    }
    return values;
}

/// div(kappa grad u) / phi by finite volumes, with the harmonic mean of kappa on each face.
Expr spread(const bbilo::Lattice& lattice, const Anatomy& anatomy, const Expr& u) {
    const std::vector<double> white = smoothed(lattice, anatomy.white);
    const std::vector<double> grey = smoothed(lattice, anatomy.grey);
    const auto kappa = [&](std::size_t cell) { return white[cell] + grey_conductance * grey[cell]; };
    Expr sum;
    for (std::size_t a = 0; a < lattice.axes().size(); ++a) {
        const bbilo::Coordinate& axis = lattice.axes()[a];
        for (const long side : {-1, 1}) {
            std::vector<double> rates(lattice.size());
            for (std::size_t cell = 0; cell < rates.size(); ++cell) {
                if (lattice.place(cell, a) + side >= axis.cells || kappa(cell) == 0) continue;
                const double beyond = kappa(cell + side * lattice.stride(a));
                const double face = 2 * kappa(cell) * beyond / (kappa(cell) + beyond);
                rates[cell] = face / (white[cell] + grey[cell] + least_fraction) / std::pow(axis.spacing(), 2);
            }
            sum = sum +
                  lattice.image(std::move(rates)) * (shift(u, axis, static_cast<double>(side) * axis.spacing()) - u);
        }
    }
    return sum;
}

/// A row for each voxel of tissue.
bbilo::Columns observations(const bbilo::Lattice& lattice, const Anatomy& anatomy) {
    std::vector<std::size_t> cells;
    std::vector<double> whole;
    std::vector<double> core;
    for (std::size_t cell = 0; cell < lattice.size(); ++cell) {
        if (!anatomy.inside[cell]) continue;
        cells.push_back(cell);
        whole.push_back(anatomy.whole[cell]);
        core.push_back(anatomy.core[cell]);
    }
    bbilo::Columns columns{{"t", std::vector(cells.size(), 1.0)}, {"wt", whole}, {"tc", core}};
    const bbilo::Points points = lattice.centres(cells, 1);
    for (const auto& axis : lattice.axes())
        columns.emplace(columns.begin() + static_cast<long>(axis.index), axis.name, points.coordinates[axis.index]);
    return columns;
}

Scales scales_for(const Anatomy& anatomy, std::optional<double> diffusion, std::optional<double> growth,
                  const bbilo::Place& place) {
    if (diffusion && growth) return {*diffusion, *growth};
    const double whole = anatomy.radius(anatomy.whole);
    const double core = anatomy.radius(anatomy.core);
    const auto found = characteristic_scales(whole, core);
    if (!found) {
        throw InputError(place,
                         fmt::format("no round tumour has a core of radius {:.1f} mm within a whole of {:.1f} mm, "
                                     "as this slice does; choose another `slice`, or give D_bar and rho_bar",
                                     core, whole));
    }
    // To the four digits that are printed, so that a spec which quotes them gives the same run.
    const auto printed = [](double value) {
        const double unit = std::pow(10, 3 - std::floor(std::log10(value)));
        return std::round(value * unit) / unit;
    };
    return {diffusion.value_or(printed(found->diffusion)), growth.value_or(printed(found->growth))};
}

/// Fisher-KPP growth in one slice of a brain, where white matter conducts ten times as well as grey.
bbilo::Model make(bbilo::Settings& settings) {
    const Files files(settings);
    const Placement placement{
        settings.integer_or_auto("slice", "The tissue image's axial slice, from 0; auto is the core's centroid's"),
        settings.numbers("origin", "The two voxel indices where the tumour began; by default the core's centroid"),
        settings.place("slice"), settings.place("origin")};
    const auto D_bar = settings.number_or_auto("D_bar", "The unit of D, in square millimetres", bbilo::positive);
    const auto rho_bar = settings.number_or_auto("rho_bar", "The unit of rho", bbilo::positive);

    const Anatomy anatomy = [&] {
        const Scans scans = files.read(settings.place());
        scans.check();
        return Anatomy(scans, placement);
    }();
    const Scales scales = scales_for(anatomy, D_bar, rho_bar, settings.place("segmentation"));
    settings.note(fmt::format("the tumour model has {}, D_bar = {}, rho_bar = {}", anatomy.placement(),
                              scales.diffusion, scales.growth));
    if (anatomy.stray > 0) {
        settings.note(fmt::format("{} of the slice's {} tumour voxels lie outside the tissue, and count as grey matter",
                                  anatomy.stray, std::ranges::count(anatomy.whole, 1)));
    }

    bbilo::Model model;
    Expr square_distance;
    for (std::size_t a = 0; a < dimensions; ++a) {
        const double spacing = anatomy.tissue.spacing(a);
        const double lower = anatomy.millimetres(anatomy.voxel(0), a) - spacing / 2;
        const std::int64_t cells = anatomy.tissue.size().at(a);
        const auto axis =
            model.lattice(std::string(1, "xyz"[a]), lower, lower + spacing * static_cast<double>(cells), cells);
        square_distance = square_distance + pow(axis - Expr(axis.centre(anatomy.origin.at(a))), 2);
    }
    const auto t = model.coordinate("t", 0, 1);
    const auto u = model.field("u");
    const auto D = model.parameter("D");
    const auto rho = model.parameter("rho");
    const auto seed = model.define("u0", seed_height * exp(-seed_decay * square_distance));

    const bbilo::Lattice lattice(model);
    model.equation(diff(u, t) ==
                   D * scales.diffusion * spread(lattice, anatomy, u) + rho * scales.growth * u * (1 - u));
    model.condition(u == seed, t.start());
    model.offer("segmentation", observations(lattice, anatomy));

    const auto tumour = std::make_shared<const Tumour>(Tumour{anatomy, lattice, u});
    model.outputs([tumour](bbilo::Results& results, bbilo::Deliverables& made) { deliver(*tumour, results, made); });
    model.panels([tumour](bbilo::Results& results, bbilo::Panels& panels) { draw(*tumour, results, panels); });
    return model;
}

}  // namespace
}  // namespace glioblastoma

BBILO_PLUGIN(model, "glioblastoma", "Tumour growth in a slice of a brain, from a segmented scan", glioblastoma::make)
