#include "text/archive.hpp"

#include "text/characters.hpp"

#include <fmt/core.h>
#include <zip.h>
#include <pugixml.hpp>

#include <array>
#include <cstring>

namespace bbilo {
namespace {

struct PrefixRemover : pugi::xml_tree_walker {
    template <typename Named>
    static void strip(Named named) {
        if (const char* colon = std::strchr(named.name(), ':')) named.set_name(std::string(colon + 1).c_str());
    }

    bool for_each(pugi::xml_node& node) override {
        strip(node);
        for (const pugi::xml_attribute attribute : node.attributes()) strip(attribute);
        return true;
    }
};

}  // namespace

Archive::Archive(std::string_view bytes, std::string file) : file_(std::move(file)), zip_(nullptr, zip_discard) {
    zip_source_t* source = zip_source_buffer_create(bytes.data(), bytes.size(), 0, nullptr);
    if (source == nullptr) throw std::bad_alloc();
    zip_.reset(zip_open_from_source(source, ZIP_RDONLY, nullptr));
    if (zip_) return;
    zip_source_free(source);  // Only an archive that opens takes it over
    refuse("it is cut short or damaged");
}

bool Archive::load(const std::string& part, pugi::xml_document& document) {
    const zip_int64_t index = zip_name_locate(zip_.get(), part.c_str(), ZIP_FL_NOCASE);
    if (index < 0) return false;
    const std::unique_ptr<zip_file_t, int (*)(zip_file_t*)> entry(zip_fopen_index(zip_.get(), index, 0), zip_fclose);
    if (!entry) refuse(zip_strerror(zip_.get()));
    std::string xml;
    std::array<char, 1 << 16> buffer{};
    while (const zip_int64_t count = zip_fread(entry.get(), buffer.data(), buffer.size())) {
        if (count < 0) refuse(zip_file_strerror(entry.get()));
        unpacked_ += count;
        if (unpacked_ > most_unpacked) {
            throw InputError({file_}, fmt::format("this workbook unpacks to over the limit of {} MB; save the sheet "
                                                  "that you need as CSV",
                                                  most_unpacked >> 20));
        }
        xml.append(buffer.data(), count);
    }
    // pugixml expands no entities that a document defines, and fetches nothing.
    const auto parsed =
        document.load_buffer(xml.data(), xml.size(), pugi::parse_default | pugi::parse_ws_pcdata_single);
    if (parsed.status == pugi::status_out_of_memory) throw std::bad_alloc();
    if (!parsed) refuse(fmt::format("its part {} is damaged", quote(part)));
    PrefixRemover remover;
    document.traverse(remover);
    return true;
}

void Archive::refuse(std::string_view cause) const {
    throw InputError(
        {file_}, fmt::format("cannot read this as an .xlsx workbook: {}; save it as CSV, or again as .xlsx", cause));
}

}  // namespace bbilo
