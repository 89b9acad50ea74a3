#include "maps.hpp"
#include "outline.hpp"
#include "scales.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace glioblastoma {
namespace {

using bbilo::Expr;
using bbilo::InputError;

/// Several times a whole head at 1 mm. Each cell takes some hundred bytes before anything is solved.
constexpr std::size_t most_cells = 40'000'000;

std::optional<std::filesystem::path> optional_file(bbilo::Settings& settings, const char* key, const char* meaning) {
    if (!settings.optional_text(key, meaning)) return std::nullopt;
    return settings.file(key, meaning);
}

struct Options {
    explicit Options(bbilo::Settings& settings);

    std::optional<std::filesystem::path> tissue;
    std::optional<std::filesystem::path> grey;
    std::optional<std::filesystem::path> white;
    std::filesystem::path segmentation;
    std::optional<std::filesystem::path> recurrence;
    Labels labels;
    Placement placement;
    std::optional<double> voxel;
    std::optional<double> diffusion;
    std::optional<double> growth;
    bool fitted;
};

Options::Options(bbilo::Settings& settings)
    : tissue(optional_file(settings, "tissue", "NIfTI labels: 2 for grey matter, 3 for white, 0 or 1 elsewhere")),
      grey(optional_file(settings, "grey", "In place of `tissue`: NIfTI, the probability of grey matter")),
      white(optional_file(settings, "white", "With `grey`: NIfTI, the probability of white matter")),
      segmentation(settings.file("segmentation", "NIfTI labels of the tumour, which `labels` explains")),
      recurrence(optional_file(settings, "recurrence", "A later segmentation, on which two margins are scored")),
      labels(settings),
      placement{
          static_cast<std::size_t>(settings.integer("dimensions", 2, "2 for a slice, 3 for the whole image", {2, 3})),
          settings.integer_or_auto("slice", "The tissue image's axial slice, from 0; auto is the core's centroid's"),
          settings.numbers("origin", "The voxel indices where the tumour began; by default the core's centroid"),
          settings.place("slice"), settings.place("origin")},
      voxel(settings.number_or_auto(
          "voxel", "The side of the model's cells in millimetres; auto is the tissue's voxels", {0.1, 20})),
      diffusion(settings.number_or_auto("D_bar", "The unit of D, in square millimetres", bbilo::positive)),
      growth(settings.number_or_auto("rho_bar", "The unit of rho", bbilo::positive)),
      fitted(settings.choice("scales", {"round", "fitted"},
                             "Automatic units are a round tumour's in white matter, or are fitted in the anatomy") ==
             "fitted") {}

Scans read_scans(const Options& options, const bbilo::Place& place) {
    options.labels.check();
    const auto& first = options.tissue ? options.tissue : options.grey;
    if (!first || options.tissue.has_value() == options.white.has_value() || (options.tissue && options.grey))
        throw InputError(place,
                         "give either `tissue`, an image of labels, or both probability maps, `grey` and `white`");
    Scans scans{read_volume(*first), {}, {read_volume(options.segmentation), options.labels}};
    if (options.white) scans.white = read_volume(*options.white);
    if (options.recurrence) scans.recurrence.emplace(read_volume(*options.recurrence), options.labels);
    return scans;
}

/// Says how the images were read. What looks wrong is also a finding of the run.
Anatomy read_anatomy(const Options& options, bbilo::Settings& settings, std::vector<bbilo::Finding>& findings) {
    const auto warn = [&](const char* code, const std::string& message) {
        settings.note("warning: " + message);
        findings.push_back({bbilo::Finding::Severity::warning, code, message + "."});
    };
    const Scans scans = read_scans(options, settings.place());
    settings.note("in the segmentation, " + scans.segmentation.reading);
    if (scans.recurrence) settings.note("in the recurrence, " + scans.recurrence->reading);
    if (!scans.segmentation.doubt.empty()) {
        warn("labels", fmt::format("the segmentation may be misread: {}. Now {}; if its data set numbers them "
                                   "otherwise, set `labels`",
                                   scans.segmentation.doubt, options.labels.description()));
    }
    Anatomy anatomy(scans, options.placement);
    const auto size = static_cast<std::size_t>(std::ranges::count_if(anatomy.parts, is_tumour));
    const std::string strays =
        fmt::format("{} of the {}{} tumour voxels lie outside the tissue, and count as grey matter", anatomy.stray,
                    anatomy.grid.dimensions == 2 ? "slice's " : "", size);
    if (2 * anatomy.stray > size) {
        warn("registration", strays + "; check that the tissue image is registered to the patient's scan");
    } else if (anatomy.stray > 0) {
        settings.note(strays);
    }
    return anatomy;
}

Cells cells_for(const Anatomy& anatomy, std::optional<double> voxel, const bbilo::Place& place) {
    if (const std::size_t count = (voxel ? anatomy.grid.with_side(*voxel) : anatomy.grid).count(); count > most_cells) {
        throw InputError(place,
                         fmt::format("the model would have {} million cells, and can take {}; set `voxel` to 1 or 2",
                                     count / 1'000'000, most_cells / 1'000'000));
    }
    Cells cells(anatomy, voxel);
    for (std::size_t cell = 0; cell < cells.grid.count(); ++cell) {
        if (cells.has_row(cell) && cells.core[cell] > 0) return cells;
    }
    throw InputError(place, "no cell of this size is mostly tissue and holds some of the core; lower `voxel`");
}

Scales scales_for(const Options& options, const Anatomy& anatomy, const std::function<SizeFit()>& fit,
                  bbilo::Settings& settings) {
    if (options.diffusion && options.growth) return {*options.diffusion, *options.growth};
    const Grid& grid = anatomy.grid;
    const double whole =
        grid.radius(grid.measure() * static_cast<double>(std::ranges::count_if(anatomy.parts, is_tumour)));
    const double core =
        grid.radius(grid.measure() * static_cast<double>(std::ranges::count(anatomy.parts, Part::core)));
    const auto round = options.fitted ? std::nullopt : round_scales(grid.dimensions, whole, core);
    if (!round && !options.fitted) {
        settings.note(
            fmt::format("no round tumour has a core of radius {:.1f} mm within a whole of {:.1f} mm, so the "
                        "scales are fitted in the anatomy",
                        core, whole));
    }
    const Scales found = round ? *round : fit().scales;
    // To the digits that are printed, so that a spec which quotes them gives the same run.
    const auto printed = [&](double value) { return std::stod(fmt::format("{:.{}g}", value, round ? 4 : 3)); };
    return {options.diffusion.value_or(printed(found.diffusion)), options.growth.value_or(printed(found.growth))};
}

/// div(kappa grad u) / phi by finite volumes, with the harmonic mean of kappa on each face.
Expr spread(const bbilo::Lattice& lattice, const Cells& cells, const Expr& u) {
    const Expr kappa = lattice.image({cells.conductance.begin(), cells.conductance.end()});
    const Expr phi = lattice.image({cells.fraction.begin(), cells.fraction.end()}) + least_fraction;
    Expr sum;
    for (const bbilo::Coordinate& axis : lattice.axes()) {
        for (const double step : {-axis.spacing(), axis.spacing()}) {
            const Expr beyond = shift(kappa, axis, step);
            const Expr face = 2 * kappa * beyond / max(kappa + beyond, 1e-30);
            sum = sum + face / (phi * step * step) * (shift(u, axis, step) - u);
        }
    }
    return sum;
}

/// A row for each cell of tissue.
bbilo::Columns voxel_rows(const bbilo::Lattice& lattice, const Cells& cells) {
    std::vector<std::size_t> rows;
    std::vector<double> whole;
    std::vector<double> core;
    for (std::size_t cell = 0; cell < lattice.size(); ++cell) {
        if (!cells.has_row(cell)) continue;
        rows.push_back(cell);
        whole.push_back(cells.whole[cell] / cells.known[cell]);
        core.push_back(cells.core[cell] / cells.known[cell]);
    }
    bbilo::Columns columns{{"t", std::vector(rows.size(), 1.0)}, {"wt", whole}, {"tc", core}};
    const bbilo::Points points = lattice.centres(rows, 1);
    for (const auto& axis : lattice.axes())
        columns.emplace(columns.begin() + static_cast<long>(axis.index), axis.name, points.coordinates[axis.index]);
    return columns;
}

/// Whether a `[[data]]` names the table "outline". Only then is it made, and are the thresholds the model's own
/// parameters.
bool observes_outline(const bbilo::Settings& settings) {
    bbilo::Settings spec = settings.spec();
    if (!spec.has("data")) return false;
    return std::ranges::any_of(spec.tables("data"), [](bbilo::Settings data) {
        return data.has("table") && data.text("table", "A table that the model offers").value == "outline";
    });
}

/// Fisher-KPP growth in a brain, where white matter conducts ten times as well as grey.
bbilo::Model make(bbilo::Settings& settings) {
    const Options options(settings);
    std::vector<bbilo::Finding> findings;
    Anatomy anatomy = read_anatomy(options, settings, findings);
    const Cells cells = cells_for(anatomy, options.voxel, settings.place("voxel"));
    std::optional<SizeFit> sizes;
    const auto fit = [&] { return sizes ? *sizes : sizes.emplace(fit_sizes(cells)); };
    const Scales scales = scales_for(options, anatomy, fit, settings);
    settings.note(fmt::format("the tumour model has {}, D_bar = {}, rho_bar = {}", anatomy.placement(),
                              scales.diffusion, scales.growth));

    bbilo::Model model;
    const Grid& grid = cells.grid;
    Expr square_distance;
    for (std::size_t a = 0; a < grid.dimensions; ++a) {
        const double length = grid.spacing.at(a) * static_cast<double>(grid.size.at(a));
        const Expr axis =
            model.lattice(std::string(1, "xyz"[a]), grid.lower.at(a), grid.lower.at(a) + length, grid.size.at(a));
        square_distance = square_distance + pow(axis - cells.seed.at(a), 2);
    }
    const auto t = model.coordinate("t", 0, 1);
    const auto u = model.field("u");
    const auto D = model.parameter("D");
    const auto rho = model.parameter("rho");
    const auto seed = model.define("u0", seed_height * exp(-seed_decay * square_distance));

    const bbilo::Lattice lattice(model);
    model.equation(diff(u, t) == D * scales.diffusion * spread(lattice, cells, u) + rho * scales.growth * u * (1 - u));
    model.condition(u == seed, t.start());
    model.offer("segmentation", voxel_rows(lattice, cells));
    std::array<Expr, 2> thresholds{whole_density, core_density};
    if (observes_outline(settings)) {
        thresholds = {model.parameter("u_wt"), model.parameter("u_tc")};
        add_outline(model, cells, u, thresholds, fit().standard_errors);
    }

    const auto tumour = std::make_shared<const Tumour>(
        Tumour{std::move(anatomy), lattice, cells.fraction, u, thresholds, std::move(findings)});
    model.outputs([tumour](bbilo::Results& results, bbilo::Deliverables& made) { deliver(*tumour, results, made); });
    model.panels([tumour](bbilo::Results& results, bbilo::Panels& panels) { draw(*tumour, results, panels); });
    return model;
}

}  // namespace
}  // namespace glioblastoma

BBILO_PLUGIN(model, "glioblastoma", "Tumour growth in a brain or a slice of it, from a segmented scan",
             glioblastoma::make)
