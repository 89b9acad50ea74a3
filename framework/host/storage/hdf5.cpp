#include "storage/hdf5.hpp"

#include <algorithm>

namespace bbilo::hdf5 {
namespace {

constexpr unsigned in_order = H5P_CRT_ORDER_TRACKED | H5P_CRT_ORDER_INDEXED;

void silence() {
    H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
}

Handle creation_list(hid_t kind) {
    Handle list(H5Pcreate(kind));
    checked(H5Pset_attr_creation_order(list, in_order));
    checked(H5Pset_obj_track_times(list, false));
    if (kind != H5P_DATASET_CREATE) checked(H5Pset_link_creation_order(list, in_order));
    return list;
}

Handle utf8_names() {
    Handle list(H5Pcreate(H5P_LINK_CREATE));
    checked(H5Pset_char_encoding(list, H5T_CSET_UTF8));
    return list;
}

void write_attribute(hid_t object, const char* name, hid_t type, const void* value) {
    const Handle space(H5Screate(H5S_SCALAR));
    const Handle attribute(H5Acreate2(object, name, type, space, H5P_DEFAULT, H5P_DEFAULT));
    checked(H5Awrite(attribute, type, value));
}

}  // namespace

Handle::~Handle() {
    if (id_ >= 0) H5Idec_ref(id_);
}

Handle create_file() {
    silence();
    const Handle access(H5Pcreate(H5P_FILE_ACCESS));
    checked(H5Pset_fapl_core(access, 1 << 18, false));
    // The driver first looks for a file of this name on disk, and none can exist below /dev/null.
    return Handle(H5Fcreate("/dev/null/memory", H5F_ACC_TRUNC, creation_list(H5P_FILE_CREATE), access));
}

std::string image(hid_t file) {
    checked(H5Fflush(file, H5F_SCOPE_GLOBAL));
    std::string bytes(checked(H5Fget_file_image(file, nullptr, 0)), '\0');
    checked(H5Fget_file_image(file, bytes.data(), bytes.size()));
    return bytes;
}

Handle open_file(const std::filesystem::path& file) {
    silence();
    const Handle access(H5Pcreate(H5P_FILE_ACCESS));
    checked(H5Pset_file_locking(access, false, true));  // Files are replaced, never changed
    return Handle(H5Fopen(file.c_str(), H5F_ACC_RDONLY, access));
}

Handle create_group(hid_t parent, const std::string& name) {
    return Handle(H5Gcreate2(parent, name.c_str(), utf8_names(), creation_list(H5P_GROUP_CREATE), H5P_DEFAULT));
}

Handle create_dataset(hid_t group, const std::string& name, hid_t type, const std::vector<hsize_t>& shape,
                      std::span<const double> values, bool checksummed) {
    const Handle space(H5Screate_simple(static_cast<int>(shape.size()), shape.data(), nullptr));
    const Handle creation = creation_list(H5P_DATASET_CREATE);
    constexpr hsize_t longest_chunk = 1 << 16;
    // A list this long is a column of data, such as a scan's coordinates or labels, which repeat themselves.
    const bool packed = !checksummed && shape.size() == 1 && values.size() > longest_chunk;
    if (packed || (checksummed && !values.empty())) {
        std::vector<hsize_t> chunk = shape;
        chunk.front() = std::min(chunk.front(), longest_chunk);
        checked(H5Pset_chunk(creation, static_cast<int>(chunk.size()), chunk.data()));
        checked(packed ? H5Pset_deflate(creation, 1) : H5Pset_fletcher32(creation));
    }
    Handle dataset(H5Dcreate2(group, name.c_str(), type, space, utf8_names(), creation, H5P_DEFAULT));
    if (!values.empty()) checked(H5Dwrite(dataset, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, values.data()));
    return dataset;
}

Handle create_texts(hid_t group, const std::string& name, const std::vector<std::string>& texts) {
    const Handle type(H5Tcopy(H5T_C_S1));
    checked(H5Tset_size(type, H5T_VARIABLE));
    checked(H5Tset_cset(type, H5T_CSET_UTF8));
    Handle dataset = create_dataset(group, name, type, {texts.size()}, {});
    std::vector<const char*> starts(texts.size());
    std::ranges::transform(texts, starts.begin(), &std::string::c_str);
    checked(H5Dwrite(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, static_cast<const void*>(starts.data())));
    return dataset;
}

void set_attribute(hid_t object, const char* name, const std::string& text) {
    const Handle type(H5Tcopy(H5T_C_S1));
    checked(H5Tset_size(type, std::max<std::size_t>(text.size(), 1)));
    write_attribute(object, name, type, text.c_str());
}

void set_attribute(hid_t object, const char* name, int number) {
    write_attribute(object, name, H5T_NATIVE_INT, &number);
}

std::vector<std::string> members(hid_t group) {
    std::vector<std::string> names;
    const auto visit = [](hid_t, const char* name, const H5L_info_t* link, void* found) -> herr_t {
        static_cast<std::vector<std::string>*>(found)->emplace_back(name);
        return link->type == H5L_TYPE_HARD ? 0 : -1;  // Another kind could lead out of the file
    };
    checked(H5Literate(group, H5_INDEX_NAME, H5_ITER_INC, nullptr, visit, &names));
    return names;
}

std::vector<double> read_dataset(hid_t group, const std::string& name) {
    const Handle dataset(H5Dopen2(group, name.c_str(), H5P_DEFAULT));
    const auto count = static_cast<hsize_t>(checked(H5Sget_simple_extent_npoints(Handle(H5Dget_space(dataset)))));
    hsize_t file_size = 0;
    checked(H5Fget_filesize(Handle(H5Iget_file_id(group)), &file_size));
    if (count > file_size || checked(H5Pget_external_count(Handle(H5Dget_create_plist(dataset)))) > 0) {
        throw Error("an array is not within its file");
    }
    std::vector<double> values(count);
    if (count > 0) checked(H5Dread(dataset, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, values.data()));
    return values;
}

double read_attribute(hid_t object, const char* name) {
    const Handle attribute(H5Aopen(object, name, H5P_DEFAULT));
    if (H5Sget_simple_extent_npoints(Handle(H5Aget_space(attribute))) != 1) throw Error("an attribute is not a number");
    double value = 0;
    checked(H5Aread(attribute, H5T_NATIVE_DOUBLE, &value));
    return value;
}

}  // namespace bbilo::hdf5
