#include "storage/folder.hpp"

#include "settings/access.hpp"
#include "text/characters.hpp"
#include "text/encoding.hpp"

#include <fmt/core.h>
#include <unistd.h>
#include <boost/crc.hpp>

#include <array>
#include <cerrno>
#include <ctime>
#include <fstream>
#include <limits>
#include <sstream>

namespace bbilo {
namespace {

namespace fs = std::filesystem;

/// The lock, which also marks a folder as ours, and lists the files in `inputs/` and `outputs/` that we made.
constexpr const char* marker_name = ".bbilo";

bool is_run(const fs::path& path) {
    std::error_code error;
    return fs::is_regular_file(path / marker_name, error) ||
           (fs::exists(path / RunFolder::state_name, error) && fs::exists(path / RunFolder::spec_name, error));
}

void make_folders(const fs::path& path) {
    std::error_code error;
    if (!path.empty()) fs::create_directories(path, error);
    if (error) throw WriteError(path, error.value());
}

void check_replaceable(const fs::path& path, bool force) {
    std::error_code error;
    if (!fs::is_directory(path, error)) throw InputError({path.string()}, "this is a file; give --out a new folder");
    if (fs::is_empty(path, error)) return;
    if (!is_run(path)) {
        throw InputError({path.string()},
                         "this folder holds files, and is not a run folder, so even --force leaves it "
                         "alone; give --out a new folder");
    }
    if (!force) {
        throw InputError({path.string()},
                         "this folder already holds a run; continue it with `bbilo resume`, replace "
                         "it with --force, or give --out a new folder");
    }
}

}  // namespace

RunInputs::RunInputs(const Settings& spec) {
    std::map<fs::path, std::string> renamed;
    for (const auto& file : SettingsAccess::files(spec)) {
        const std::string plain = printable(file.filename().string());
        std::string name = "inputs/" + plain;
        for (int copy = 2; files_.contains(name); ++copy) name = fmt::format("inputs/{}-{}", copy, plain);
        files_[name] = read_bytes(file, std::numeric_limits<std::size_t>::max());
        renamed[file] = name;
    }
    toml_ = fmt::format("# Written by bbilo {}, with every default spelt out.\n{}", BBILO_VERSION,
                        SettingsAccess::resolved(spec, renamed));
}

std::uint32_t RunInputs::fingerprint(std::string_view toml) const {
    boost::crc_32_type checksum;
    std::istringstream lines{std::string(toml)};
    bool in_sampler = false;
    for (std::string line; std::getline(lines, line);) {
        if (line.ends_with('\r')) line.pop_back();
        if (line.starts_with('[')) in_sampler = line == "[sampler]";
        const bool stops =
            line.starts_with("draws ") || line.starts_with("target_ess ") || line.starts_with("max_draws ");
        if (!line.starts_with('#') && !(in_sampler && stops)) checksum.process_bytes(line.data(), line.size());
    }
    for (const auto& [name, bytes] : files_) checksum.process_bytes(bytes.data(), bytes.size());
    return checksum.checksum();
}

RunFolder::RunFolder(fs::path path) : path_(std::move(path)), lock_(path_, marker_name, "bbilo") {}

RunFolder RunFolder::create(const fs::path& path, const RunInputs& inputs, std::string_view state, bool force) {
    std::error_code error;
    if (fs::exists(path, error)) {
        check_replaceable(path, force);
        RunFolder folder(path);
        if (fs::exists(path / state_name, error)) check_replaceable(path, force);  // Another may have come and gone
        folder.fill(inputs, state);
        return folder;
    }
    // A new folder appears whole, so whenever it exists it can be resumed.
    const fs::path target = path.has_filename() ? path : path.parent_path();
    make_folders(target.parent_path());
    const fs::path staging = partial_name(fmt::format("{}.{}", target.string(), getpid()));
    if (fs::create_directory(staging, error); error) throw WriteError(path, error.value());
    try {
        RunFolder folder(staging);
        folder.fill(inputs, state);
        if (rename(staging.c_str(), target.c_str()) == 0) {
            folder.path_ = path;
            return folder;
        }
        if (errno != ENOTEMPTY && errno != EEXIST) throw WriteError(path, errno);
        throw InputError({path.string()}, "another bbilo has just made this folder; give --out a new one");
    } catch (...) {
        fs::remove_all(staging, error);
        throw;
    }
}

/// The state goes first and comes back last, so a folder caught in between cannot be resumed with the wrong spec.
void RunFolder::fill(const RunInputs& inputs, std::string_view state) const {
    std::error_code error;
    for (const char* name : {summary_name, state_name, chains_name, report_name}) fs::remove(path_ / name, error);
    std::string listed;
    for (const auto& [name, bytes] : inputs.files()) {
        make_folders((path_ / name).parent_path());
        write(name, bytes);
        listed += name + '\n';
    }
    write(spec_name, inputs.toml());

    std::ifstream earlier(path_ / marker_name);
    for (std::string name; std::getline(earlier, name);) {
        const fs::path parent = fs::path(name).parent_path();
        const bool ours = (parent == "inputs" || parent == "outputs") && !fs::is_symlink(path_ / parent, error);
        if (ours && !inputs.files().contains(name)) fs::remove(path_ / name, error);
    }
    if (ftruncate(lock_.get(), 0) != 0 || pwrite(lock_.get(), listed.data(), listed.size(), 0) < 0) {
        throw WriteError(path_ / marker_name, errno);
    }
    write(state_name, state);
}

void RunFolder::write_output(const std::string& name, std::string_view bytes) const {
    const std::string line = "outputs/" + printable(fs::path(name).filename().string()) + '\n';
    const off_t end = lseek(lock_.get(), 0, SEEK_END);
    if (pwrite(lock_.get(), line.data(), line.size(), end) < 0) throw WriteError(path_ / marker_name, errno);
    make_folders(path_ / "outputs");
    write(line.substr(0, line.size() - 1), bytes);
}

RunFolder RunFolder::open(const fs::path& path) {
    expect(path);
    return RunFolder(path);
}

void RunFolder::expect(const fs::path& path) {
    std::error_code error;
    if (is_run(path) || fs::exists(path / summary_name, error) || fs::exists(path / state_name, error)) return;
    throw InputError({path.string()},
                     fmt::format("{}; name a folder that `bbilo run` wrote",
                                 fs::exists(path, error) ? "this is not a run folder" : "there is no such folder"));
}

fs::path RunFolder::fresh(const fs::path& spec) {
    const fs::path whole = fs::absolute(spec).lexically_normal();
    const fs::path name = whole.filename() == spec_name ? whole.parent_path().filename() : whole.stem();
    const std::time_t now = std::time(nullptr);
    std::tm local{};
    std::array<char, 32> stamp{};
    std::strftime(stamp.data(), stamp.size(), "%Y%m%d-%H%M%S", localtime_r(&now, &local));
    const std::string stem = fmt::format("runs/{}-{}", name.string(), stamp.data());
    make_folders("runs");
    for (int copy = 1;; ++copy) {  // Making the folder is what claims the name
        fs::path path = copy == 1 ? stem : fmt::format("{}-{}", stem, copy);
        std::error_code error;
        if (fs::create_directory(path, error)) return path;
        if (error) throw WriteError(path, error.value());
    }
}

}  // namespace bbilo
