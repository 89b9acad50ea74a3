#include "storage/state_file.hpp"

#include "storage/files.hpp"
#include "storage/hdf5.hpp"

namespace bbilo {
namespace {

/// A plugin may call an array or a stage anything, but HDF5 gives '/', "." and "" meanings of its own.
std::string escaped(const std::string& key) {
    std::string name = key.empty() || key == "." ? "%" : "";
    for (const char c : key) name += c == '/' ? "%s" : c == '%' ? "%p" : std::string(1, c);
    return name;
}

std::string unescaped(const std::string& name) {
    if (name == "%" || name == "%.") return name.substr(1);
    std::string key;
    for (std::size_t i = 0; i < name.size(); ++i) key += name[i] != '%' ? name[i] : name[++i] == 's' ? '/' : '%';
    return key;
}

}  // namespace

std::string encode_states(const States& states) {
    const hdf5::Handle file = hdf5::create_file();
    hdf5::set_attribute(file, "format_version", format_version);
    for (const auto& [name, state] : states) {
        const hdf5::Handle group = hdf5::create_group(file, escaped(name));
        for (const auto& [key, values] : state) {
            hdf5::create_dataset(group, escaped(key), H5T_IEEE_F64LE, {values.size()}, values, true);
        }
    }
    return hdf5::image(file);
}

States read_states(const std::filesystem::path& file) {
    if (!std::filesystem::exists(file)) refuse_damaged(file, "this file is missing");
    try {
        const hdf5::Handle root = hdf5::open_file(file);
        check_format(file, hdf5::read_attribute(root, "format_version"));
        States states;
        for (const auto& name : hdf5::members(root)) {
            const hdf5::Handle group(H5Gopen2(root, name.c_str(), H5P_DEFAULT));
            State& state = states[unescaped(name)];
            for (const auto& key : hdf5::members(group)) state[unescaped(key)] = hdf5::read_dataset(group, key);
        }
        return states;
    } catch (const hdf5::Error&) {
        refuse_damaged(file, "this file cannot be read, or fails its checksums");
    }
}

}  // namespace bbilo
