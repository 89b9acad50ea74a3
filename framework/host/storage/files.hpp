#pragma once

#include <filesystem>
#include <stdexcept>
#include <string_view>
#include <vector>

namespace bbilo {

/// The version of everything in a run folder.
inline constexpr int format_version = 1;

/// A file or folder could not be written. The message names it, the cause and the way out.
class WriteError : public std::runtime_error {
public:
    WriteError(const std::filesystem::path& path, int error_number);
};

/// An open file, closed with its owner.
class Descriptor {
public:
    explicit Descriptor(int number = -1) : number_(number) {}
    Descriptor(Descriptor&& other) noexcept { std::swap(number_, other.number_); }
    Descriptor& operator=(Descriptor&& other) noexcept;
    ~Descriptor();

    [[nodiscard]] int get() const { return number_; }

private:
    int number_ = -1;
};

/// Where `replace_file` writes before it renames.
std::filesystem::path partial_name(const std::filesystem::path& file);

/// Writes, syncs and renames, so that a reader or a crash meets the old file or the new, never half of one.
void replace_file(const std::filesystem::path& file, std::string_view bytes);

/// The same for a file that the user named, which may be a link, a device or a pipe, or "-" for standard output.
void write_output(const std::filesystem::path& file, std::string_view bytes);

/// A path as it can be pasted into a shell.
std::string shell_word(const std::filesystem::path& path);

/// True if the file exists, and is one of these under any name.
bool is_one_of(const std::filesystem::path& file, const std::vector<std::filesystem::path>& files);

/// Throw InputError for a file of a run folder that cannot be read, and for one from a later version.
[[noreturn]] void refuse_damaged(const std::filesystem::path& file, std::string_view cause);
void check_format(const std::filesystem::path& file, double version);

}  // namespace bbilo
