#include "storage/netcdf.hpp"

#include "storage/files.hpp"
#include "storage/hdf5.hpp"

#include <hdf5_hl.h>

#include <algorithm>
#include <cctype>
#include <charconv>
#include <cmath>
#include <map>
#include <numeric>
#include <set>

namespace bbilo {
namespace {

hdf5::Handle create_labels(hid_t group, const std::string& name, const Dimension& dimension) {
    std::vector<double> numbers(dimension.size);
    std::iota(numbers.begin(), numbers.end(), 0);
    for (std::size_t i = 0; i < dimension.labels.size(); ++i) {
        const std::string& label = dimension.labels[i];
        const auto [end, error] = std::from_chars(label.data(), label.data() + label.size(), numbers[i]);
        if (error != std::errc() || end != label.data() + label.size() || !(std::abs(numbers[i]) < 1e15))
            return hdf5::create_texts(group, name, dimension.labels);
    }
    const bool whole = std::ranges::all_of(numbers, [](double number) { return number == std::floor(number); });
    return hdf5::create_dataset(group, name, whole ? H5T_STD_I64LE : H5T_IEEE_F64LE, {dimension.size}, numbers);
}

class GroupWriter {
public:
    GroupWriter(hid_t file, const std::string& name, int& dimension_count)
        : group_(hdf5::create_group(file, name)), dimension_count_(dimension_count) {
        hdf5::set_attribute(group_, "inference_library", "bbilo");
        hdf5::set_attribute(group_, "inference_library_version", BBILO_VERSION);
    }

    /// A dimension is a dataset of its labels, marked as a dimension scale.
    void add(const Dimension& dimension) {
        if (scales_.contains(dimension.name)) return;
        const std::string name = claim(dimension.name);
        hdf5::Handle scale = create_labels(group_, name, dimension);
        hdf5::checked(H5DSset_scale(scale, name.c_str()));
        hdf5::set_attribute(scale, "_Netcdf4Dimid", dimension_count_++);
        scales_.emplace(dimension.name, std::move(scale));
    }

    void add(const Variable& variable) {
        std::vector<hsize_t> shape;
        shape.reserve(variable.dimensions.size());
        for (const auto& dimension : variable.dimensions) shape.push_back(dimension.size);
        const hid_t type = variable.type == Variable::Type::real      ? H5T_IEEE_F64LE
                           : variable.type == Variable::Type::integer ? H5T_STD_I64LE
                                                                      : H5T_STD_I8LE;
        const hdf5::Handle dataset = hdf5::create_dataset(group_, claim(variable.name), type, shape, variable.values());
        if (variable.type == Variable::Type::boolean) hdf5::set_attribute(dataset, "dtype", "bool");
        for (unsigned axis = 0; axis < shape.size(); ++axis) {
            hdf5::checked(H5DSattach_scale(dataset, scales_.at(variable.dimensions[axis].name), axis));
        }
    }

private:
    std::string claim(std::string name) {
        std::replace_if(
            name.begin(), name.end(), [](char c) { return c == '/' || (c >= 0 && c < ' '); }, '_');
        const auto first = static_cast<unsigned char>(name.front());
        if (first < 0x80 && std::isalnum(first) == 0 && first != '_') name.insert(name.begin(), '_');
        while (!names_.insert(name).second) name += '_';
        return name;
    }

    hdf5::Handle group_;
    int& dimension_count_;
    std::map<std::string, hdf5::Handle> scales_;
    std::set<std::string> names_;
};

}  // namespace

std::string encode_netcdf(const std::vector<Group>& groups) {
    const hdf5::Handle file = hdf5::create_file();
    hdf5::set_attribute(file, "format_version", format_version);
    int dimension_count = 0;
    for (const auto& group : groups) {
        if (group.variables.empty()) continue;
        GroupWriter writer(file, group.name, dimension_count);
        for (const auto& variable : group.variables) {
            for (const auto& dimension : variable.dimensions) writer.add(dimension);
        }
        for (const auto& variable : group.variables) writer.add(variable);
    }
    return hdf5::image(file);
}

}  // namespace bbilo
