#include "geometry/mesh_file.hpp"

#include <cstdlib>

// Any bytes are read as a mesh or refused, and what is read has cells with a volume.
extern "C" int LLVMFuzzerTestOneInput(const char* bytes, std::size_t size) {
    try {
        const bbilo::geometry::Mesh mesh = bbilo::geometry::read_mesh({bytes, size}, "fuzz.msh").mesh;
        if (mesh.cells.empty()) std::abort();
        for (const auto& cell : mesh.cells) {
            if (!(mesh.volume(cell) > 0)) std::abort();
        }
    } catch (const bbilo::InputError&) {
    }
    return 0;
}
