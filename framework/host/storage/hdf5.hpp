#pragma once

#include <hdf5.h>

#include <filesystem>
#include <span>
#include <stdexcept>
#include <string>
#include <vector>

// The little of HDF5 that a run folder needs. One thread at a time may use it.
namespace bbilo::hdf5 {

class Error : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;
};

/// Passes on what an HDF5 call returned, unless that marks a failure.
template <typename Result>
Result checked(Result result) {
    if (result < 0) throw Error("HDF5 could not read or write a file");
    return result;
}

/// Owns an identifier of any kind.
class Handle {
public:
    explicit Handle(hid_t id) : id_(checked(id)) {}
    Handle(Handle&& other) noexcept { std::swap(id_, other.id_); }
    Handle& operator=(Handle&&) = delete;
    ~Handle();

    operator hid_t() const { return id_; }  // NOLINT(google-explicit-constructor)

private:
    hid_t id_ = H5I_INVALID_HID;
};

/// A new file in memory. HDF5 does not recover from a full disk, so it never writes to one: its `image` is written.
Handle create_file();
std::string image(hid_t file);
Handle open_file(const std::filesystem::path& file);

/// Groups and datasets track the order of creation, as netCDF-4 requires, and hold no time stamps.
Handle create_group(hid_t parent, const std::string& name);
Handle create_dataset(hid_t group, const std::string& name, hid_t type, const std::vector<hsize_t>& shape,
                      std::span<const double> values, bool checksummed = false);
Handle create_texts(hid_t group, const std::string& name, const std::vector<std::string>& texts);

void set_attribute(hid_t object, const char* name, const std::string& text);
void set_attribute(hid_t object, const char* name, int number);

std::vector<std::string> members(hid_t group);
std::vector<double> read_dataset(hid_t group, const std::string& name);
double read_attribute(hid_t object, const char* name);

}  // namespace bbilo::hdf5
