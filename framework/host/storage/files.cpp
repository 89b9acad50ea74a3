#include "storage/files.hpp"

#include "text/characters.hpp"

#include <bbilo/error.hpp>

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>

namespace bbilo {
namespace {

namespace fs = std::filesystem;

const char* way_out(int error_number) {
    if (error_number == ENOSPC || error_number == EDQUOT || error_number == EFBIG) {
        return "make room and try again; what was saved before is whole";
    }
    return "choose a folder that you can write to";
}

bool write_all(int descriptor, std::string_view bytes) {
    while (!bytes.empty()) {
        const ssize_t written = write(descriptor, bytes.data(), bytes.size());
        if (written < 0 && errno != EINTR) return false;
        if (written > 0) bytes.remove_prefix(written);
    }
    return true;
}

}  // namespace

WriteError::WriteError(const fs::path& path, int error_number)
    : std::runtime_error(
          fmt::format("cannot write {}: {}; {}", path.string(), std::strerror(error_number), way_out(error_number))) {}

Descriptor& Descriptor::operator=(Descriptor&& other) noexcept {
    std::swap(number_, other.number_);
    return *this;
}

Descriptor::~Descriptor() {
    if (number_ >= 0) close(number_);
}

fs::path partial_name(const fs::path& file) {
    return file.parent_path() / ("." + file.filename().string() + ".partial");
}

void replace_file(const fs::path& file, std::string_view bytes) {
    const fs::path partial = partial_name(file);
    unlink(partial.c_str());  // A leftover may be a link to some other file
    const Descriptor out(open(partial.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666));
    if (out.get() < 0 || !write_all(out.get(), bytes) || fsync(out.get()) != 0 ||
        rename(partial.c_str(), file.c_str()) != 0) {
        const int error_number = errno;
        unlink(partial.c_str());
        throw WriteError(file, error_number);
    }
    const Descriptor folder(open((file.parent_path() / ".").c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
    if (folder.get() >= 0) fsync(folder.get());
}

void write_output(const fs::path& file, std::string_view bytes) {
    std::error_code error;
    const fs::file_status status = fs::symlink_status(file, error);
    if (file != "-" && (!fs::exists(status) || fs::is_regular_file(status))) {
        if (file.has_parent_path()) fs::create_directories(file.parent_path(), error);
        return replace_file(file, bytes);
    }
    const Descriptor out(file == "-" ? dup(STDOUT_FILENO) : open(file.c_str(), O_WRONLY | O_CREAT | O_TRUNC, 0666));
    if (out.get() < 0 || !write_all(out.get(), bytes)) throw WriteError(file, errno);
}

std::string shell_word(const std::filesystem::path& path) {
    std::string text = printable(path.string());
    if (text.find_first_of(" '\"\\$`&|;<>()*?[]{}!#~") == std::string::npos) return text;
    std::string word = "'";
    for (const char c : text) word += c == '\'' ? R"('\'')" : std::string(1, c);
    return word + "'";
}

bool is_one_of(const fs::path& file, const std::vector<fs::path>& files) {
    std::error_code error;
    return std::any_of(files.begin(), files.end(),
                       [&](const auto& other) { return fs::equivalent(file, other, error); });
}

void refuse_damaged(const fs::path& file, std::string_view cause) {
    throw InputError({file.string()}, fmt::format("this run folder is damaged: {}; restore it from a copy, or run its "
                                                  "experiment.toml again",
                                                  cause));
}

void check_format(const fs::path& file, double version) {
    if (version == format_version) return;
    if (!(version > format_version)) refuse_damaged(file, "it has no format version");
    throw InputError({file.string()}, fmt::format("this run folder has format version {}, which is newer than the {} "
                                                  "that this bbilo reads; use a newer bbilo",
                                                  version, format_version));
}

}  // namespace bbilo
