#pragma once

#include <bbilo/plugin.hpp>

#include "storage/lock.hpp"

#include <cstdint>
#include <filesystem>
#include <map>
#include <string>

namespace bbilo {

/// What defines a run: its resolved spec, and the files that the spec reads.
class RunInputs {
public:
    explicit RunInputs(const Settings& spec);

    /// The spec, naming the copies of its files.
    [[nodiscard]] const std::string& toml() const { return toml_; }

    /// Each copy's bytes, by its path within the folder.
    [[nodiscard]] const std::map<std::string, std::string>& files() const { return files_; }

    /// A checksum of the files, and of `toml` without its comments and the settings that only say when to stop.
    [[nodiscard]] std::uint32_t fingerprint(std::string_view toml) const;

private:
    std::string toml_;
    std::map<std::string, std::string> files_;
};

/// A run folder, which no other process can write while this object lives.
class RunFolder {
public:
    static constexpr const char* spec_name = "experiment.toml";
    static constexpr const char* state_name = "state.h5";
    static constexpr const char* chains_name = "chains.h5";
    static constexpr const char* summary_name = "summary.json";
    static constexpr const char* report_name = "report.html";

    /// Starts a run in a folder that is new or empty. With `force` it may hold a run, whose own files are replaced.
    static RunFolder create(const std::filesystem::path& path, const RunInputs& inputs, std::string_view state,
                            bool force);

    static RunFolder open(const std::filesystem::path& path);

    /// Throws InputError unless the path is a run folder.
    static void expect(const std::filesystem::path& path);

    /// Makes an empty folder under `runs/`, named after the spec's name and the time.
    static std::filesystem::path fresh(const std::filesystem::path& spec);

    [[nodiscard]] const std::filesystem::path& path() const { return path_; }
    void write(const std::string& name, std::string_view bytes) const { replace_file(path_ / name, bytes); }

    /// One of the model's own files, which a later `--force` removes with the rest.
    void write_output(const std::string& name, std::string_view bytes) const;

private:
    explicit RunFolder(std::filesystem::path path);
    void fill(const RunInputs& inputs, std::string_view state) const;

    std::filesystem::path path_;
    FolderLock lock_;
};

}  // namespace bbilo
