// Preloaded, this puts all that `new` makes so many bytes past a cache line's start: HEAP_SHIFT, a multiple of 16.
#include <cstdlib>
#include <new>

namespace {

constexpr std::size_t line = 64;

std::size_t shift() {
    static const char* const text = std::getenv("HEAP_SHIFT");
    return text == nullptr ? 0 : std::strtoul(text, nullptr, 10);
}

}  // namespace

void* operator new(std::size_t bytes) {
    void* block = std::aligned_alloc(line, (bytes + shift() + line) / line * line);
    if (block == nullptr) throw std::bad_alloc();
    return static_cast<char*>(block) + shift();
}

void operator delete(void* place) noexcept {
    if (place != nullptr) std::free(static_cast<char*>(place) - shift());
}

void operator delete(void* place, std::size_t /*bytes*/) noexcept {
    operator delete(place);
}
