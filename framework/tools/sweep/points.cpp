#include "sweep/points.hpp"

#include "run/run.hpp"
#include "settings/access.hpp"
#include "sweep/forecast.hpp"

#include <fmt/core.h>
#include <boost/crc.hpp>

#include <set>

namespace bbilo::sweep {
namespace {

namespace fs = std::filesystem;

constexpr const char* marker_name = ".bbilo-sweep";
constexpr std::size_t longest_stem = 80;

Settings spec_of(const Plan& plan, std::size_t point) {
    Settings spec = read_spec(plan.base_of(point));
    for (const auto& [key, toml, shown, place] : plan.settings(point)) {
        SettingsAccess::assign(spec, fmt::format("{}={}", key, toml), fmt::format("{}:{}:", place.file, place.line));
    }
    return spec;
}

std::string folder_name(const std::string& label, const RunInputs& inputs) {
    boost::crc_32_type checksum;
    const auto add = [&](std::string_view bytes) { checksum.process_bytes(bytes.data(), bytes.size()); };
    add(label);
    add(std::string_view(inputs.toml()).substr(inputs.toml().find('\n')));  // The first line names only our version
    for (const auto& [name, bytes] : inputs.files()) add(bytes);

    std::string stem;
    for (const char c : label) {
        const bool letter = (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9');
        if (letter || (!stem.empty() && (c == '.' || c == '-' || c == '_'))) stem += c;
        if (!stem.empty() && (c == '=' || c == ',')) stem += c == '=' ? '-' : '_';
    }
    return fmt::format("{}_{:08x}", stem.substr(0, longest_stem), checksum.checksum());
}

}  // namespace

std::vector<Point> check_points(const Plan& plan, std::optional<double> memory) {
    std::vector<Point> points;
    for (std::size_t point = 0; point < plan.size(); ++point) {
        try {
            const Experiment experiment(spec_of(plan, point));
            check_run_memory(experiment, 1, memory);  // Each run checks again, with the threads that it gets
            if (plan.forecast) check_forecast(*plan.forecast, experiment);
            points.push_back({folder_name(plan.label(point), RunInputs(experiment.spec)), experiment.seed});
        } catch (const InputError& error) {
            throw InputError({plan.file.string()}, fmt::format("nothing was run, because of the point with {}:\n{}",
                                                               plan.label(point), error.what()));
        }
    }
    return points;
}

void create_run(const Plan& plan, std::size_t point, const fs::path& folder, std::size_t threads) {
    const Experiment experiment(spec_of(plan, point));
    const RunInputs inputs(experiment.spec);
    if (folder.filename() != folder_name(plan.label(point), inputs)) {
        throw InputError({plan.base_of(point).string()},
                         "this or its data changed as the sweep began; run the command again");
    }
    Checkpoint checkpoint{.threads = threads, .set_aside = experiment.set_aside};
    checkpoint.fingerprint = inputs.fingerprint(inputs.toml());
    RunFolder::create(folder, inputs, encode_checkpoint(checkpoint), false);
}

FolderLock claim_folder(const fs::path& folder) {
    std::error_code error;
    if (fs::exists(folder, error) && !fs::exists(folder / marker_name, error) &&
        !(fs::is_directory(folder, error) && fs::is_empty(folder, error))) {
        throw InputError({folder.string()}, "this is taken, and is not a sweep's folder; give --out a new one");
    }
    if (fs::create_directories(folder, error); error) throw WriteError(folder, error.value());
    return {folder, marker_name, "sweep"};
}

std::size_t count_strays(const fs::path& folder, const std::vector<Point>& points) {
    std::set<std::string> names;
    for (const Point& point : points) names.insert(point.name);
    std::size_t strays = 0;
    std::error_code error;
    for (const auto& entry : fs::directory_iterator(folder)) {
        const bool run = fs::exists(entry.path() / RunFolder::spec_name, error);
        if (run && !names.contains(entry.path().filename().string())) ++strays;
    }
    return strays;
}

}  // namespace bbilo::sweep
