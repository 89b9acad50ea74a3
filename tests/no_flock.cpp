// Preloaded, this answers as a Lustre file system does that is mounted without flock.
#include <cerrno>

extern "C" int flock(int /*descriptor*/, int /*operation*/) {
    errno = ENOSYS;
    return -1;
}
