#include "report/field_plots.hpp"

#include "experiment/grid.hpp"
#include "geometry/sampling.hpp"
#include "report/slicing.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace bbilo::report {
namespace {

constexpr std::size_t curve_points = 161;
constexpr std::size_t map_points = 41;
constexpr std::size_t shape_points = 65;
constexpr std::size_t most_curves = 9;
constexpr std::size_t least_rows_a_slice = 4;

constexpr const char* informed_caption = " The share informed is that of the prior's sd which the data have removed.";

/// Not a number but at some rows, so that a curve breaks where it leaves a shape.
Band with_gaps(Band band, const std::vector<std::size_t>& rows) {
    std::vector all{&band.mean, &band.low, &band.high, &band.map, &band.truth, &band.informed};
    for (Numbers& draw : band.draws) all.push_back(&draw);
    for (Numbers* values : all) {
        for (std::size_t i = 0; i < values->size(); ++i) {
            if (!std::ranges::binary_search(rows, i)) (*values)[i] = NAN;
        }
    }
    return band;
}

class Portrait {
public:
    Portrait(const Problem& problem, const Subject& subject, Ensemble& ensemble, Figures& figures)
        : model_(ensemble.frame(subject.member)), subject_(subject), ensemble_(ensemble), figures_(figures) {
        const std::vector<bool> used = coordinates_used(problem, subject.expression);
        for (std::size_t axis = 0; axis < used.size(); ++axis) {
            if (used[axis] && !subject.fixed.at(axis) && axis != model_.time()) axes_.push_back(axis);
        }
        const auto time = model_.time();
        timed_ = time && used[*time] && !subject.fixed.at(*time);
        shaped_ = model_.geometry() && std::ssize(axes_) == model_.geometry()->dimension();
        if (timed_) axes_.push_back(time.value_or(0));
    }

    void plan() {
        if (axes_.empty()) return;
        const bool line_in_time = axes_.size() == 2 && timed_;
        const bool observed = !subject_.data.columns.empty();

        // Data that lie on a few lines, such as sensors or snapshots, are shown along those.
        std::size_t along = axes_.front();
        for (const std::size_t axis : axes_) along = through({axis}).size() < through({along}).size() ? axis : along;
        const std::vector<Slice> lines = through({along});
        const bool few = lines.size() <= most_curves && lines.size() < subject_.data.count;
        const bool on_lines = observed && (axes_.size() == 1 || few || (line_in_time && well_filled(lines)));

        if (axes_.size() == (timed_ ? 4 : 3)) {
            add_sections();
        } else if (axes_.size() > 1 && !(line_in_time && (on_lines || subject_.data.count == 0))) {
            add_maps();
        }
        if (on_lines) return add_curves(along, some_of(lines, most_curves), lines.size());
        if (observed && well_filled(lines)) {
            // The outermost lines are often the walls, which show little.
            const std::vector<Slice> spaced = some_of(lines, 5);
            return add_curves(along, {spaced.begin() + 1, spaced.end() - 1}, lines.size());
        }
        const std::vector<Slice> slices = even_slices(model_, without(axes_, {axes_.front()}), subject_.fixed, 3);
        add_curves(axes_.front(), slices, slices.size());
    }

private:
    [[nodiscard]] std::vector<Slice> through(const Axes& free) const {
        return slices_through(subject_.data, without(axes_, free), subject_.fixed);
    }

    [[nodiscard]] bool well_filled(const std::vector<Slice>& slices) const {
        return !slices.empty() && slices.size() * least_rows_a_slice <= subject_.data.count;
    }

    /// "y = 0.5, t = 2".
    [[nodiscard]] std::string place(const Slice& slice, const Axes& free) const {
        std::string text = subject_.label;
        for (const std::size_t axis : without(axes_, free)) {
            text += fmt::format("{}{} = {:.6g}", text.empty() ? "" : ", ", subject_.titles[axis],
                                slice.region.at(axis).value_or(0));
        }
        return text;
    }

    void add_curves(std::size_t along, const std::vector<Slice>& slices, std::size_t of_slices) {
        Figure& figure = figures_.emplace_back(
            Figure{subject_.figure, fmt::format("The posterior mean of {}, and its 90% band{}.", subject_.name,
                                                subject_.data.count > 0 ? ", without the noise of observation" : "")});
        if (of_slices > slices.size())
            figure.caption += fmt::format(" These are {} of {} slices.", slices.size(), of_slices);
        const Coordinate& coordinate = model_.coordinates()[along];
        for (const Slice& slice : slices) {
            Plot plot{place(slice, {along}),
                      {subject_.titles[along], Extent{coordinate.lower, coordinate.upper}},
                      {subject_.name}};
            const std::size_t across = subject_.label.empty() ? slices.size() : 3;
            plot.width = across == 1 ? 520 : across == 2 || across == 4 ? 380 : 250;
            plot.height = across == 1 ? 260 : 190;
            if (const Points data = rows_of(subject_.data, slice.rows); data.count > 0) {
                plot.layers.push_back(
                    {Mark::points, "data", colour::data, data.coordinates[along], data.columns.front()});
            }
            Points grid = grid_on(model_, slice.region, {along}, curve_points);
            const auto use = [&figure, plot, x = grid.coordinates[along], with_map = subject_.with_map,
                              count = slices.size(), rows = rows_inside(grid)](const Band& band) {
                auto& layers = figure.plots.emplace_back(plot).layers;
                const auto curves = curve_layers(x, with_gaps(band, rows), with_map);
                layers.insert(layers.begin(), curves.begin(), curves.end());
                if (figure.plots.size() == count) share_heights(figure);
                if (count == 1) add_informed_curve(figure, x, band);
            };
            ensemble_.ask(subject_.expression, std::move(grid), use, subject_.member);
        }
    }

    static void share_heights(Figure& figure) {
        std::vector<const Numbers*> lists;
        for (const Plot& plot : figure.plots) {
            for (const Layer& layer : plot.layers) lists.insert(lists.end(), {&layer.y, &layer.y2});
        }
        const auto [low, high] = range_of(lists);
        for (Plot& plot : figure.plots) plot.y.range = {low - (high - low) / 25, high + (high - low) / 25};
    }

    void add_maps() {
        const Axes free{axes_[0], axes_[1]};
        std::vector<Slice> slices = through(free);
        const bool with_data = axes_.size() == 2 ? !slices.empty() : well_filled(slices);
        slices = with_data ? some_of(slices, 3) : even_slices(model_, without(axes_, free), subject_.fixed, 3);
        for (const Slice& slice : slices) add_map(slice, free);
    }

    /// Three dimensions are cut across each coordinate: through a plane that has much of the data, or else the middle.
    void add_sections() {
        for (std::size_t across = 3; across-- > 0;) {
            const Axes free = without({axes_[0], axes_[1], axes_[2]}, {axes_[across]});
            Slice slice = even_slices(model_, without(axes_, free), subject_.fixed, 1).front();
            for (Slice& own : through(free)) {
                if (own.rows.size() >= std::max(slice.rows.size(), 2 * least_rows_a_slice)) slice = std::move(own);
            }
            add_map(slice, free);
        }
    }

    void add_map(const Slice& slice, const Axes& free) {
        const std::size_t count = shaped_ ? shape_points : map_points;
        Points grid = grid_on(model_, slice.region, free, count);
        grid = rows_of(grid, rows_inside(grid));
        if (grid.count == 0) return;
        const std::string where = place(slice, free);
        Figure& figure = figures_.emplace_back(
            Figure{subject_.figure, fmt::format("The posterior of {}{}{}. Maps of its values share one colour scale.",
                                                subject_.name, where.empty() ? "" : " at ", where)});
        Plot frame = plane(model_.coordinates()[free[0]], model_.coordinates()[free[1]], subject_);
        if (!where.empty()) frame.title = ", " + where;
        if (shaped_) frame.layers = {outline(slice, free)};
        Layer data{.mark = Mark::points, .colour = colour::data};
        if (const Points rows = rows_of(subject_.data, slice.rows); rows.count > 0) {
            data.x = rows.coordinates[free[0]];
            data.y = rows.coordinates[free[1]];
            if (!rows.columns.empty()) data.value = rows.columns.front();
        }
        const auto use = [&figure, frame, data, cells = cells_about(grid, free, count),
                          with_map = subject_.with_map](const Band& band) {
            figure.plots = maps(frame, cells, data, band, with_map);
            if (!band.informed.empty()) figure.caption += informed_caption;
        };
        ensemble_.ask(subject_.expression, std::move(grid), use, subject_.member);
    }

    [[nodiscard]] std::vector<std::size_t> rows_inside(const Points& grid) const {
        return rows_in_shape(shaped_ ? model_ : Model(), grid);
    }

    [[nodiscard]] Layer outline(const Slice& slice, const Axes& free) const {
        const Axes& space = model_.geometry()->axes();
        const auto number = [&](std::size_t axis) { return std::ranges::find(space, axis) - space.begin(); };
        const auto across = 3 - number(free[0]) - number(free[1]);
        // A hair off the plane, in which facets may lie.
        const Coordinate& normal = model_.coordinates()[space[across % space.size()]];
        const double position =
            std::lerp(slice.region[normal.index].value_or(0), std::lerp(normal.lower, normal.upper, 0.4871), 1e-6);
        Layer layer{.mark = Mark::segments, .colour = colour::data, .thin = true};
        for (const auto& [from, to] :
             geometry::outline(model_.geometry()->partition().mesh, static_cast<int>(across), position)) {
            layer.x.push_back(from[number(free[0])]);
            layer.y.push_back(from[number(free[1])]);
            layer.x2.push_back(to[number(free[0])]);
            layer.y2.push_back(to[number(free[1])]);
        }
        return layer;
    }

    [[nodiscard]] Layer cells_about(const Points& grid, const Axes& free, std::size_t count) const {
        const double overlap = shaped_ ? 1.3 : 1.5;  // Each cell reaches under the next, so that no seam shows
        const auto edges = [&](std::size_t axis, double side) {
            Numbers values = grid.coordinates[axis];
            for (double& value : values) value += side * model_.coordinates()[axis].length() / (count - 1.0) / 2;
            return values;
        };
        return {.mark = Mark::boxes,
                .x = edges(free[0], -1),
                .y = edges(free[1], -1),
                .x2 = edges(free[0], overlap),
                .y2 = edges(free[1], overlap)};
    }

    /// All but the sd share their colours.
    static std::vector<Plot> maps(Plot frame, Layer cells, const Layer& data, const Band& band, bool with_map) {
        std::vector levels{&band.mean, &data.value, &band.truth, with_map ? &band.map : &band.mean};
        for (const Numbers& draw : band.draws) levels.push_back(&draw);
        frame.value.range = range_of(levels);
        std::vector<Plot> plots;
        const auto add = [&](const std::string& title, const Numbers& values) {
            if (values.empty()) return;
            cells.value = values;
            plots.push_back(frame);
            plots.back().title.insert(0, title);
            plots.back().layers.insert(plots.back().layers.begin(), cells);
        };
        if (!data.x.empty()) {
            plots.push_back(frame);
            plots.back().title.insert(0, "data");
            plots.back().layers.push_back(data);
        }
        add("truth", band.truth);
        add("posterior mean", band.mean);
        if (with_map) add("MAP", band.map);
        for (std::size_t k = 0; k < band.draws.size(); ++k) add(fmt::format("draw {}", k + 1), band.draws[k]);
        frame.value.range.reset();
        frame.shades = Shades::spread;
        add("posterior sd", band.sd);
        frame.value = {"share", Extent{0, 1}};
        add("informed by the data", band.informed);
        return plots;
    }

    Model model_;
    const Subject& subject_;
    Ensemble& ensemble_;
    Figures& figures_;
    Axes axes_;  ///< Those that the subject varies along, time last
    bool timed_ = false;
    bool shaped_ = false;  ///< It varies over all of a shape
};

}  // namespace

Subject subject_of(const Model& model, const Expr& expression, const std::string& name, const std::string& figure) {
    Subject subject{expression, name, figure};
    for (const Coordinate& coordinate : model.coordinates()) subject.titles.push_back(coordinate.name);
    return subject;
}

std::vector<Layer> curve_layers(const Numbers& x, const Band& band, bool with_map) {
    std::vector<Layer> layers{{Mark::band, "90% band", colour::band, x, band.low, {}, band.high},
                              {Mark::line, "posterior mean", colour::posterior, x, band.mean}};
    for (const Numbers& draw : band.draws)
        layers.insert(layers.end() - 1, {.label = "draws", .colour = colour::guide, .x = x, .y = draw, .thin = true});
    if (with_map && !band.map.empty()) layers.push_back({Mark::line, "MAP", colour::map, x, band.map});
    if (!band.truth.empty()) {
        layers.push_back({.label = "truth", .colour = colour::truth, .x = x, .y = band.truth, .dashed = true});
    }
    return layers;
}

void add_informed_curve(Figure& figure, const Numbers& x, const Band& band) {
    if (band.informed.empty()) return;
    figure.caption += informed_caption;
    figure.plots.push_back({.title = "informed by the data",
                            .x = figure.plots.back().x,
                            .y = {"share", Extent{0, 1}},
                            .layers = {{.x = x, .y = band.informed}},
                            .height = figure.plots.back().height});
}

Plot plane(const Coordinate& across, const Coordinate& up, const Subject& subject) {
    constexpr double side = 180;
    const double shape = up.name == "t" ? 1 : std::clamp(up.length() / across.length(), 0.35, 2.5);
    return {.x = {subject.titles[across.index], Extent{across.lower, across.upper}},
            .y = {subject.titles[up.index], Extent{up.lower, up.upper}},
            .value = {subject.name},
            .width = static_cast<int>(side / std::sqrt(shape)),
            .height = static_cast<int>(side * std::sqrt(shape))};
}

void add_field_plots(const Problem& problem, const Subject& subject, Ensemble& ensemble, Figures& figures) {
    Portrait(problem, subject, ensemble, figures).plan();
}

}  // namespace bbilo::report
