#pragma once

#include "storage/files.hpp"

#include <memory>

namespace bbilo {

/// Keeps other processes from writing a folder for as long as it lives. It locks a file there with `flock`. Where the
/// file system has none, as Lustre may not, it keeps a second file alive beside that one.
class FolderLock {
public:
    /// Throws InputError if the folder is held. `holder` names who that would be: "bbilo", "sweep".
    FolderLock(const std::filesystem::path& folder, const std::string& name, std::string_view holder);
    FolderLock(FolderLock&& other) noexcept;
    ~FolderLock();

    /// The descriptor of the file, which is open to read and write.
    [[nodiscard]] int get() const { return file_.get(); }

private:
    class Lease;
    Descriptor file_;
    std::unique_ptr<Lease> lease_;
};

}  // namespace bbilo
