#include "header.hpp"

#define ZLIB_CONST
#include <zlib.h>

#include <algorithm>
#include <cstring>
#include <stdexcept>

namespace glioblastoma {
namespace {

/// Writes a gzip file (RFC 1952). A map is nearly all zeros, so one block of them is compressed once and repeated:
/// after a full flush, no block depends on those before it.
class Gzip {
public:
    Gzip() {
        if (deflateInit2(&stream_, 1, Z_DEFLATED, -MAX_WBITS, 8, Z_DEFAULT_STRATEGY) != Z_OK) throw std::bad_alloc();
        zeros_checksum_ = crc32(0, zeros_.data(), zeros_.size());
        squeeze(zeros_, Z_FULL_FLUSH, packed_zeros_);
    }
    Gzip(const Gzip&) = delete;
    Gzip& operator=(const Gzip&) = delete;
    ~Gzip() { deflateEnd(&stream_); }

    void add(const void* data, std::size_t length) {
        const auto* bytes = static_cast<const Bytef*>(data);
        pending_.insert(pending_.end(), bytes, bytes + length);
    }

    void add_zeros(std::size_t length) {
        if (length >= zeros_.size()) flush(Z_FULL_FLUSH);
        for (; length >= zeros_.size(); length -= zeros_.size()) {
            bytes_ += packed_zeros_;
            checksum_ = crc32_combine(checksum_, zeros_checksum_, std::ssize(zeros_));
            length_ += zeros_.size();
        }
        add(zeros_.data(), length);
        if (pending_.size() > zeros_.size()) flush(Z_NO_FLUSH);
    }

    std::string finish() && {
        flush(Z_FINISH);
        for (const std::uint64_t word : {std::uint64_t{checksum_}, length_}) {
            for (int shift = 0; shift < 32; shift += 8) bytes_ += static_cast<char>(word >> shift);
        }
        return std::move(bytes_);
    }

private:
    void squeeze(const std::vector<Bytef>& input, int mode, std::string& out) {
        stream_.next_in = input.data();
        stream_.avail_in = input.size();
        std::array<Bytef, 1 << 14> buffer{};
        do {
            stream_.next_out = buffer.data();
            stream_.avail_out = buffer.size();
            deflate(&stream_, mode);
            out.append(buffer.data(), stream_.next_out);
        } while (stream_.avail_out == 0);
    }

    void flush(int mode) {
        squeeze(pending_, mode, bytes_);
        if (!pending_.empty()) checksum_ = crc32(checksum_, pending_.data(), pending_.size());
        length_ += pending_.size();
        pending_.clear();
    }

    z_stream stream_{};
    std::vector<Bytef> zeros_ = std::vector<Bytef>(1 << 18);
    std::string packed_zeros_;
    uLong zeros_checksum_ = 0;
    std::vector<Bytef> pending_;
    std::string bytes_{"\x1f\x8b\x08\0\0\0\0\0\0\x03", 10};
    uLong checksum_ = 0;
    std::uint64_t length_ = 0;
};

}  // namespace

std::string Geometry::encode(std::span<const Entry> entries, bool labels, const std::string& description) const {
    // Only the geometry is taken over: a scan's free text may name its patient.
    nifti_image image = *header_->image;
    image.nifti_type = NIFTI_FTYPE_NIFTI1_1;
    image.iname_offset = sizeof(nifti_1_header) + 4;
    image.datatype = labels ? DT_UINT8 : DT_FLOAT32;
    nifti_datatype_sizes(image.datatype, &image.nbyper, &image.swapsize);
    image.scl_slope = 1;
    image.scl_inter = image.cal_min = image.cal_max = 0;
    image.intent_code = NIFTI_INTENT_NONE;
    image.intent_name[0] = image.aux_file[0] = 0;
    std::ranges::fill(image.descrip, 0);
    description.copy(image.descrip, sizeof image.descrip - 1);
    nifti_1_header header{};
    if (nifti_convert_nim2n1hdr(&image, &header) != 0) throw std::runtime_error("the scan is too large for NIfTI-1");

    Gzip file;
    file.add(&header, sizeof header);
    file.add_zeros(4);
    std::size_t written = 0;
    for (const auto& [offset, value] : entries) {
        file.add_zeros((offset - written) * image.nbyper);
        const auto label = static_cast<std::uint8_t>(labels ? value : 0);
        file.add(labels ? static_cast<const void*>(&label) : &value, image.nbyper);
        written = offset + 1;
    }
    file.add_zeros((count() - written) * image.nbyper);
    return std::move(file).finish();
}

}  // namespace glioblastoma
