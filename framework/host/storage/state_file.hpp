#pragma once

#include <bbilo/sampler.hpp>

#include <filesystem>
#include <map>
#include <string>

namespace bbilo {

/// What `state.h5` holds: a group for each State, and a checksummed dataset for each of its arrays.
using States = std::map<std::string, State>;

std::string encode_states(const States& states);

/// Throws InputError if the file is damaged, or of a newer format.
States read_states(const std::filesystem::path& file);

}  // namespace bbilo
