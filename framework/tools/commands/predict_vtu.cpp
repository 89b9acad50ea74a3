#include "commands/predict_vtu.hpp"

#include "diagnostics/convergence.hpp"
#include "experiment/grid.hpp"
#include "storage/files.hpp"
#include "text/characters.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace bbilo {
namespace {

namespace fs = std::filesystem;

constexpr int time_steps = 10;
constexpr std::size_t most_files = 1000;

void check_space(const Model& model, const fs::path& out) {
    const std::size_t space = model.coordinates().size() - (model.time() ? 1 : 0);
    if (space == 0 || space > 3)
        throw InputError({out.string()}, "ParaView draws one to three coordinates of space; write a .csv file instead");
}

}  // namespace

bool VtuPrediction::wanted(const fs::path& out) {
    return lower_case(out.extension().string()) == U".vtu";
}

VtuPrediction::VtuPrediction(const Model& model, bool timed, const fs::path& out) : out_(out) {
    check_space(model, out);
    const VtuGrid grid = vtu_grid(model);
    for (int k = 0; k <= (timed ? time_steps : 0); ++k) {
        Frame& frame = frames_.emplace_back(Frame{std::nullopt, grid});
        if (!timed) continue;
        const Coordinate& time = model.coordinates()[model.time().value()];
        frame.time = std::lerp(time.lower, time.upper, 1.0 * k / time_steps);
        std::ranges::fill(frame.grid.points.coordinates[time.index], *frame.time);
    }
}

VtuPrediction::VtuPrediction(const Model& model, const Points& points, bool timed, const fs::path& out) : out_(out) {
    check_space(model, out);
    std::map<std::optional<double>, std::vector<std::size_t>> rows;
    for (std::size_t i = 0; i < points.count; ++i)
        rows[timed ? std::optional(points.coordinates[model.time().value()][i]) : std::nullopt].push_back(i);
    if (rows.size() > most_files) {
        throw InputError({"--points"},
                         fmt::format("these points have {} times, and each would be a file; use at most {}, "
                                     "or write a .csv file",
                                     rows.size(), most_files));
    }
    for (const auto& [time, own] : rows) frames_.push_back({time, vtu_cloud(model, rows_of(points, own))});
}

Points VtuPrediction::points() const {
    Points all{0, std::vector<std::vector<double>>(frames_.front().grid.points.coordinates.size())};
    for (const Frame& frame : frames_) {
        for (std::size_t axis = 0; axis < all.coordinates.size(); ++axis)
            std::ranges::copy(frame.grid.points.coordinates[axis], std::back_inserter(all.coordinates[axis]));
        all.count += frame.grid.points.count;
    }
    return all;
}

fs::path VtuPrediction::file_of(std::size_t frame) const {
    return fs::path(out_).replace_filename(fmt::format("{}_{:03}.vtu", out_.stem().string(), frame));
}

std::vector<fs::path> VtuPrediction::files() const {
    std::vector<fs::path> all{out_};
    if (!frames_.front().time) return all;
    all.push_back(fs::path(out_).replace_extension(".pvd"));
    for (std::size_t k = 0; k < frames_.size(); ++k) all.push_back(file_of(k));
    return all;
}

void VtuPrediction::write(const std::vector<std::vector<double>>& draws, const std::vector<std::string>& names) const {
    const std::size_t each = points().count;
    std::vector<std::pair<double, fs::path>> series;
    std::vector<double> values(draws.size());
    std::size_t first = 0;
    for (const auto& [time, grid] : frames_) {
        Columns columns;
        for (std::size_t e = 0; e < names.size(); ++e) {
            std::array<std::vector<double>, 4> figures;
            for (std::size_t i = 0; i < grid.points.count; ++i) {
                for (std::size_t draw = 0; draw < draws.size(); ++draw)
                    values[draw] = draws[draw][e * each + first + i];
                const Estimate own = describe(values);
                for (std::size_t k = 0; k < figures.size(); ++k)
                    figures[k].push_back(std::array{own.mean, own.sd, own.q5, own.q95}[k]);
            }
            for (std::size_t k = 0; k < figures.size(); ++k)
                columns.emplace_back(
                    std::array{"mean", "sd", "q5", "q95"}[k] + (names[e].empty() ? "" : " " + names[e]), figures[k]);
        }
        first += grid.points.count;
        const std::string bytes = vtu_file(grid, columns, time);
        if (time) write_output(series.emplace_back(*time, file_of(series.size())).second, bytes);
        if (first == each) write_output(out_, bytes);
    }
    if (!series.empty()) write_output(files().at(1), pvd_file(series));
}

}  // namespace bbilo
