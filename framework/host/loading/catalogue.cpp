#include "loading/catalogue.hpp"

#include <bbilo/plugin.hpp>

#include <dlfcn.h>
#include <elf.h>
#include <fmt/core.h>

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <fstream>
#include <set>
#include <sstream>

namespace bbilo {
namespace {

namespace fs = std::filesystem;

/// Empty where the file has no such bytes.
std::string read_at(std::ifstream& file, std::uint64_t offset, std::uint64_t size) {
    constexpr std::uint64_t most = 1 << 22;
    if (size > most) return "";
    std::string bytes(size, '\0');
    file.seekg(static_cast<std::streamoff>(offset));
    return file.read(bytes.data(), static_cast<std::streamsize>(size)) ? bytes : "";
}

/// The text in an ELF file's `.bbilo` section; empty if it has none. Boost.DLL lists sections, but cannot read them.
std::string manifest_text(const fs::path& library) {
    std::ifstream file(library, std::ios::binary);
    Elf64_Ehdr header{};
    const std::string start = read_at(file, 0, sizeof header);
    if (!start.starts_with(ELFMAG) || start[EI_CLASS] != ELFCLASS64) return "";
    std::memcpy(&header, start.data(), sizeof header);

    const std::string bytes = read_at(file, header.e_shoff, header.e_shnum * sizeof(Elf64_Shdr));
    std::vector<Elf64_Shdr> sections(bytes.size() / sizeof(Elf64_Shdr));
    if (header.e_shstrndx >= sections.size()) return "";
    std::memcpy(sections.data(), bytes.data(), bytes.size());

    const std::string names = read_at(file, sections[header.e_shstrndx].sh_offset, sections[header.e_shstrndx].sh_size);
    for (const auto& section : sections) {
        if (section.sh_name < names.size() && std::string_view(&names[section.sh_name]) == ".bbilo") {
            const std::string text = read_at(file, section.sh_offset, section.sh_size);
            return text.substr(0, text.find('\0'));
        }
    }
    return "";
}

Manifest read_manifest(const fs::path& library) {
    Manifest manifest{.file = library};
    std::istringstream lines(manifest_text(library));
    std::string version;
    for (auto* line : {&version, &manifest.kind, &manifest.name, &manifest.summary}) std::getline(lines, *line);
    if (manifest.name.empty()) {
        manifest.name = library.stem().string();
        manifest.fault = "it is damaged, or not a plugin; build it again, with BBILO_PLUGIN in its source";
    } else if (version != BBILO_API_VERSION) {
        manifest.fault = fmt::format("it was built for plugin API version {}, and this is version {}; build it again",
                                     version, BBILO_API_VERSION);
    }
    return manifest;
}

std::vector<fs::path> folders() {
    Dl_info core{};
    dladdr(reinterpret_cast<void*>(&read_manifest), &core);
    std::vector<fs::path> found{fs::path(core.dli_fname).parent_path() / "bbilo"};
    const char* variable = std::getenv("BBILO_PLUGIN_PATH");
    std::istringstream list(variable != nullptr ? variable : "");
    for (std::string folder; std::getline(list, folder, ':');) {
        if (!folder.empty()) found.emplace_back(folder);
    }
    return found;
}

}  // namespace

std::vector<Manifest> catalogue() {
    std::vector<Manifest> manifests;
    std::set<fs::path> seen;
    for (const auto& folder : folders()) {
        std::error_code error;
        std::set<fs::path> libraries;
        for (const auto& entry : fs::directory_iterator(folder, error)) {
            if (entry.path().extension() == ".so" && entry.is_regular_file(error)) {
                libraries.insert(fs::canonical(entry.path(), error));
            }
        }
        for (const auto& library : libraries) {
            if (seen.insert(library).second) manifests.push_back(read_manifest(library));
        }
    }
    for (auto later = manifests.begin(); later != manifests.end(); ++later) {
        const auto first = std::find_if(manifests.begin(), later, [&](const Manifest& other) {
            return other.fault.empty() && other.kind == later->kind && other.name == later->name;
        });
        if (first != later && later->fault.empty()) {
            later->fault = fmt::format("its name is taken by {}; rename it, or remove one", first->file.string());
        }
    }
    return manifests;
}

}  // namespace bbilo
