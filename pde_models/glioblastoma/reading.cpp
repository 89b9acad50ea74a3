#include "header.hpp"

#include <bbilo/error.hpp>

#include <fmt/core.h>
#include <zlib.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstring>

// The library reads the header, and zlib the voxels: asked for those of x.nii.gz, the library would take them from an
// x.nii beside it.
namespace glioblastoma {
namespace {

constexpr double most_voxels = 1 << 29;
constexpr std::size_t chunk = 1 << 15;

using Stream = std::unique_ptr<gzFile_s, int (*)(gzFile)>;

[[noreturn]] void refuse(const std::string& file, const std::string& message) {
    throw bbilo::InputError({file}, message);
}

/// Before the library sees them, since it would print a complaint of its own, or overflow.
template <typename Raw>
void check_header(Raw raw, bool swapped, const std::string& file) {
    if (swapped) swap_nifti_header(&raw, sizeof(Raw) == sizeof(nifti_1_header) ? 1 : 2);
    if (raw.magic[1] != '+') {
        refuse(file, "this header keeps its voxels in another file; save the image as one .nii or .nii.gz file");
    }
    const auto axes = static_cast<int>(std::clamp<std::int64_t>(raw.dim[0], 0, 8));
    double voxels = axes < 1 || axes > 7 ? 0 : 1;
    std::string shape;
    for (int axis = 1; axis <= std::min(axes, 7); ++axis) {
        voxels *= std::max(0.0, static_cast<double>(raw.dim[axis]));
        shape += fmt::format("{}{}", axis > 1 ? " x " : "", raw.dim[axis]);
    }
    if (voxels < 1 || voxels > most_voxels) {
        refuse(file, fmt::format("its header claims a size of {} voxels, and from 1 to {:.0f} million in all can be "
                                 "read; the file is probably damaged, so export it again",
                                 shape.empty() ? "no" : shape, most_voxels / 1e6));
    }
    for (int axis = 4; axis <= axes; ++axis) {
        if (raw.dim[axis] == 1) continue;
        refuse(file, fmt::format("this image is {}D ({}), and one 3D volume is needed; save the volume that you "
                                 "mean as a file of its own",
                                 axes, shape));
    }
    constexpr std::array real{DT_UINT8, DT_INT8,   DT_UINT16, DT_INT16,   DT_UINT32,
                              DT_INT32, DT_UINT64, DT_INT64,  DT_FLOAT32, DT_FLOAT64};
    if (std::ranges::find(real, raw.datatype) == real.end()) {
        refuse(file, fmt::format("its voxels are of type {}; save them as integers or floats",
                                 nifti_datatype_string(raw.datatype)));
    }
    if (!(static_cast<double>(raw.vox_offset) >= 0 && static_cast<double>(raw.vox_offset) < 1e9)) {
        refuse(file, "its header puts the voxels at an impossible place; the file is damaged, so export it again");
    }
}

template <typename Raw>
Raw header_in(const std::vector<char>& bytes, const std::string& file) {
    Raw raw{};
    std::memcpy(&raw, bytes.data(), sizeof raw);
    check_header(raw, raw.sizeof_hdr != sizeof raw, file);
    return raw;
}

std::shared_ptr<const Geometry::Header> read_header(gzFile stream, const std::string& file) {
    nifti_set_debug_level(0);
    std::vector<char> bytes(sizeof(nifti_2_header));
    const int length = gzread(stream, bytes.data(), bytes.size());
    const int version = nifti_header_version(bytes.data(), bytes.size());
    const int needed = version == 1 ? sizeof(nifti_1_header) : sizeof(nifti_2_header);
    nifti_image* image = nullptr;
    if (version == 1 && length >= needed)
        image = nifti_convert_n1hdr2nim(header_in<nifti_1_header>(bytes, file), nullptr);
    if (version == 2 && length >= needed)
        image = nifti_convert_n2hdr2nim(header_in<nifti_2_header>(bytes, file), nullptr);
    if (image == nullptr) {
        refuse(file,
               "this is not a NIfTI image, or it is cut short within its header; give a whole .nii or .nii.gz file");
    }
    // An offset inside the header means the least that the format allows.
    image->iname_offset = std::max<std::int64_t>(image->iname_offset, needed + 4);
    return std::make_shared<const Geometry::Header>(image);
}

/// False if the file ends too soon.
template <typename Stored>
bool read_values(gzFile stream, const nifti_image& image, std::size_t count, std::vector<float>& values) {
    const bool swapped = (image.byteorder == 1) != (std::endian::native == std::endian::little);
    const double slope = image.scl_slope != 0 ? image.scl_slope : 1;
    const double intercept = image.scl_slope != 0 ? image.scl_inter : 0;
    std::vector<Stored> stored(chunk);
    values.reserve(count);
    while (values.size() < count) {
        const std::size_t length = std::min(chunk, count - values.size());
        if (gzfread(stored.data(), sizeof(Stored), length, stream) != length) return false;
        if (swapped && sizeof(Stored) > 1)
            nifti_swap_Nbytes(static_cast<std::int64_t>(length), sizeof(Stored), stored.data());
        values.resize(values.size() + length);
        float* out = &values[values.size() - length];
        const Stored* in = stored.data();
#pragma omp simd
        for (std::size_t i = 0; i < length; ++i) {
            const auto value = static_cast<float>(slope * static_cast<double>(in[i]) + intercept);
            out[i] = std::isnan(value) ? 0 : value;
        }
    }
    return true;
}

auto reader_for(int type) {
    // clang-format off
    switch (type) {
        case DT_UINT8: return read_values<std::uint8_t>;
        case DT_INT8: return read_values<std::int8_t>;
        case DT_UINT16: return read_values<std::uint16_t>;
        case DT_INT16: return read_values<std::int16_t>;
        case DT_UINT32: return read_values<std::uint32_t>;
        case DT_INT32: return read_values<std::int32_t>;
        case DT_UINT64: return read_values<std::uint64_t>;
        case DT_INT64: return read_values<std::int64_t>;
        case DT_FLOAT32: return read_values<float>;
        default: return read_values<double>;
    }
    // clang-format on
}

}  // namespace

Volume read_volume(const std::filesystem::path& file) {
    const Stream stream(gzopen(file.c_str(), "rb"), gzclose);
    if (!stream)
        refuse(file, fmt::format("this file cannot be opened ({}); check its permissions", std::strerror(errno)));
    gzbuffer(stream.get(), 1 << 17);
    const auto header = read_header(stream.get(), file);
    const nifti_image& image = *header->image;
    Volume volume{file, Geometry(header, file)};
    const bool whole = gzseek(stream.get(), image.iname_offset, SEEK_SET) >= 0 &&
                       reader_for(image.datatype)(stream.get(), image, volume.geometry.count(), volume.values);
    // Reading past the end makes zlib compare its checksum.
    gzgetc(stream.get());
    int status = Z_OK;
    gzerror(stream.get(), &status);
    if (!whole || status != Z_OK) {
        refuse(file, fmt::format("this file is truncated or damaged: its header promises {} voxels, which it does not "
                                 "hold whole; copy or export it again",
                                 volume.geometry.count()));
    }
    return volume;
}

}  // namespace glioblastoma
