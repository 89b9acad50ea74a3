#pragma once

#include <memory>
#include <string>
#include <string_view>

struct zip;

namespace pugi {
class xml_document;
}

namespace bbilo {

/// The XML parts of a workbook, which is a zip archive. All that is unpacked counts against one limit, whatever sizes
/// the archive states. Throws InputError.
class Archive {
public:
    static constexpr std::size_t most_unpacked = std::size_t{256} << 20;

    /// The bytes must outlive it.
    Archive(std::string_view bytes, std::string file);

    /// False if there is no such part. Names lose their prefixes, which differ from one writer to another.
    bool load(const std::string& part, pugi::xml_document& document);

    [[noreturn]] void refuse(std::string_view cause) const;

private:
    std::string file_;
    std::unique_ptr<zip, void (*)(zip*)> zip_;
    std::size_t unpacked_ = 0;
};

}  // namespace bbilo
