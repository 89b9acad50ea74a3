#pragma once

#include "volume.hpp"

#include <nifti2_io.h>

namespace glioblastoma {

/// The library's account of a file's header. It holds no voxels.
struct Geometry::Header {
    explicit Header(nifti_image* made) : image(made, nifti_image_free) {}

    std::unique_ptr<nifti_image, void (*)(nifti_image*)> image;
};

}  // namespace glioblastoma
