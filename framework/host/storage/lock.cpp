#include "storage/lock.hpp"

#include <bbilo/error.hpp>

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <condition_variable>
#include <csignal>
#include <mutex>
#include <optional>
#include <sstream>
#include <thread>

namespace bbilo {
namespace {

namespace fs = std::filesystem;
using namespace std::chrono_literals;

constexpr auto between_renewals = 1s;

/// A lease from another machine has lapsed if it stays the same for this long. No two clocks need agree.
constexpr auto longest_silence = 20s;

/// Processes can look for each other by number only on one machine, and in one namespace.
std::string machine_name() {
    std::array<char, 256> host{};
    gethostname(host.data(), host.size() - 1);
    std::error_code unknown;
    return fmt::format("{}/{}", host.data(), fs::read_symlink("/proc/self/ns/pid", unknown).string());
}

}  // namespace

/// A file that only one process can create. It holds "MACHINE PROCESS COUNT", and its owner keeps counting.
class FolderLock::Lease {
public:
    /// The folder is held by its descriptor, since a new one is renamed.
    Lease(const fs::path& folder, std::string name)
        : folder_(open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC)), name_(std::move(name)) {}
    Lease(const Lease&) = delete;
    Lease& operator=(const Lease&) = delete;

    ~Lease() {
        if (!renewer_.joinable()) return;
        renewer_ = {};
        file_ = Descriptor();  // NFS keeps a file that is removed while open, under another name
        if (read().value_or("").starts_with(owner_)) unlinkat(folder_.get(), name_.c_str(), 0);
    }

    /// 0, or the number of the error: EWOULDBLOCK if another process has it.
    int take() {
        while (true) {
            file_ = Descriptor(openat(folder_.get(), name_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666));
            if (file_.get() >= 0) break;
            if (errno != EEXIST) return errno;
            const auto held = read();
            if (held && !has_lapsed(*held)) return EWOULDBLOCK;
            if (read() == held && unlinkat(folder_.get(), name_.c_str(), 0) != 0 && errno != ENOENT) return errno;
        }
        renew(0);
        renewer_ = std::jthread([this](const std::stop_token& done) {
            std::mutex mutex;
            std::condition_variable_any woken;
            std::unique_lock lock(mutex);
            for (long count = 1; !woken.wait_for(lock, done, between_renewals, [&] { return done.stop_requested(); });)
                renew(count++);
        });
        return 0;
    }

private:
    void renew(long count) const {
        const std::string line = fmt::format("{}{}\n", owner_, count);
        if (pwrite(file_.get(), line.data(), line.size(), 0) > 0) fdatasync(file_.get());
    }

    /// Opened anew each time, which makes a network file system look again.
    [[nodiscard]] std::optional<std::string> read() const {
        const Descriptor file(openat(folder_.get(), name_.c_str(), O_RDONLY | O_NOFOLLOW | O_CLOEXEC));
        if (file.get() < 0) return errno == ENOENT ? std::nullopt : std::optional<std::string>("");
        std::array<char, 512> bytes{};
        return std::string(bytes.data(), std::max<ssize_t>(::read(file.get(), bytes.data(), bytes.size()), 0));
    }

    [[nodiscard]] bool has_lapsed(const std::string& held) const {
        std::string machine;
        pid_t process = 0;
        std::istringstream(held) >> machine >> process;
        if (machine == machine_name() && process > 0) return kill(process, 0) != 0 && errno == ESRCH;
        for (const auto until = std::chrono::steady_clock::now() + longest_silence;
             std::chrono::steady_clock::now() < until; std::this_thread::sleep_for(200ms)) {
            if (const auto now = read(); now != held) return !now;
        }
        return true;
    }

    Descriptor folder_;
    std::string name_;
    std::string owner_ = fmt::format("{} {} ", machine_name(), getpid());
    Descriptor file_;
    std::jthread renewer_;
};

FolderLock::FolderLock(const fs::path& folder, const std::string& name, std::string_view holder)
    : file_(open((folder / name).c_str(), O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0666)) {
    if (file_.get() < 0) throw WriteError(folder, errno);
    int error = flock(file_.get(), LOCK_EX | LOCK_NB) == 0 ? 0 : errno;
    // Lustre answers ENOSYS, and NFS without its lock daemon ENOLCK. 524 is the kernel's own ENOTSUPP.
    if (error == ENOSYS || error == ENOLCK || error == EOPNOTSUPP || error == EINVAL || error == 524) {
        lease_ = std::make_unique<Lease>(folder, name + "-lease");
        error = lease_->take();
    }
    if (error == 0) return;
    if (error != EWOULDBLOCK) throw WriteError(folder, error);
    throw InputError({folder.string()},
                     fmt::format("another {} is writing this folder; wait for it to end, or stop it{}", holder,
                                 lease_ ? fmt::format(". If there is none, remove the folder's {}-lease", name) : ""));
}

FolderLock::FolderLock(FolderLock&& other) noexcept = default;
FolderLock::~FolderLock() = default;

}  // namespace bbilo
