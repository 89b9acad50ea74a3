#include "client.hpp"

#include <bbilo/error.hpp>

#include <spawn.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <csignal>
#include <cstring>
#include <system_error>

namespace bbilo::slurm {
namespace {

/// A file in memory. Unlike a pipe, it never makes its writer wait.
class Buffer {
public:
    explicit Buffer(const std::string& bytes = "") : descriptor_(memfd_create("slurm", MFD_CLOEXEC)) {
        if (pwrite(descriptor_, bytes.data(), bytes.size(), 0) == std::ssize(bytes)) return;
        throw std::system_error(errno, std::generic_category(), "cannot talk to Slurm");
    }
    Buffer(const Buffer&) = delete;
    Buffer& operator=(const Buffer&) = delete;
    ~Buffer() { close(descriptor_); }

    [[nodiscard]] int descriptor() const { return descriptor_; }

    [[nodiscard]] std::string bytes() const {
        std::string all(lseek(descriptor_, 0, SEEK_END), '\0');
        all.resize(std::max<ssize_t>(pread(descriptor_, all.data(), all.size(), 0), 0));
        return all;
    }

private:
    int descriptor_;
};

/// Without the variables through which a user's habits would filter what squeue lists and scancel ends.
std::vector<char*> environment() {
    std::vector<char*> kept;
    for (char** entry = environ; *entry != nullptr; ++entry) {
        const std::string_view text = *entry;
        if (!text.starts_with("SQUEUE_") && !text.starts_with("SCANCEL_") && !text.starts_with("SBATCH_WAIT=")) {
            kept.push_back(*entry);
        }
    }
    kept.push_back(nullptr);
    return kept;
}

/// In a process group of its own, so that Ctrl-C does not end the scancel that it calls for.
pid_t start(Words& words, const Buffer& in, const Buffer& out, const Buffer& error) {
    std::vector<char*> pointers(words.size() + 1, nullptr);
    for (std::size_t i = 0; i < words.size(); ++i) pointers[i] = words[i].data();

    posix_spawn_file_actions_t streams;
    posix_spawn_file_actions_init(&streams);
    posix_spawn_file_actions_adddup2(&streams, in.descriptor(), STDIN_FILENO);
    posix_spawn_file_actions_adddup2(&streams, out.descriptor(), STDOUT_FILENO);
    posix_spawn_file_actions_adddup2(&streams, error.descriptor(), STDERR_FILENO);
    posix_spawnattr_t attributes;
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP);
    pid_t child = 0;
    const int fault =
        posix_spawnp(&child, pointers.front(), &streams, &attributes, pointers.data(), environment().data());
    posix_spawnattr_destroy(&attributes);
    posix_spawn_file_actions_destroy(&streams);
    if (fault == 0) return child;
    throw InputError({"bbilo sweep"}, "cannot start Slurm's " + words.front() + ": " + std::strerror(fault) +
                                          "; run this on a cluster's login node, or give --engine local");
}

}  // namespace

Reply ask(Words words, const std::string& input, const std::function<bool()>& give_up) {
    constexpr useconds_t poll_microseconds = 5'000;
    const Buffer in(input);
    const Buffer out;
    const Buffer error;
    const pid_t child = start(words, in, out, error);
    int status = 0;
    while (waitpid(child, &status, WNOHANG) == 0) {
        if (give_up && give_up()) kill(child, SIGTERM);
        usleep(poll_microseconds);
    }
    std::string complaint = error.bytes();
    complaint.erase(complaint.find_last_not_of('\n') + 1);
    std::ranges::replace_if(
        complaint, [](unsigned char c) { return c < ' '; }, ' ');
    return {status == 0, out.bytes(), complaint};
}

}  // namespace bbilo::slurm
