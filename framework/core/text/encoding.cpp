#include "text/encoding.hpp"

#include "text/characters.hpp"

#include <fmt/core.h>
#include <iconv.h>
#include <uchardet.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdio>
#include <cstring>
#include <memory>
#include <optional>
#include <vector>

namespace bbilo {
namespace {

using namespace std::string_view_literals;

constexpr std::size_t head_bytes = 1 << 16;

std::optional<std::string> convert(std::string bytes, const std::string& encoding) {
    iconv_t opened = iconv_open("UTF-8", encoding.c_str());
    if (reinterpret_cast<std::intptr_t>(opened) == -1) return {};
    const std::unique_ptr<void, int (*)(iconv_t)> converter(opened, iconv_close);
    std::string text;
    char* in = bytes.data();
    for (std::size_t left = bytes.size(); left > 0;) {
        std::array<char, 4096> buffer{};
        char* out = buffer.data();
        std::size_t room = buffer.size();
        if (iconv(opened, &in, &left, &out, &room) == static_cast<std::size_t>(-1) && errno != E2BIG) return {};
        text.append(buffer.data(), out);
    }
    return text;
}

/// The wide encoding that a byte-order mark declares, or that the zero bytes beside digits and letters betray.
std::string wide_encoding(std::string_view bytes) {
    if (bytes.starts_with("\xFF\xFE\0\0"sv)) return "UTF-32LE";
    if (bytes.starts_with("\0\0\xFE\xFF"sv)) return "UTF-32BE";
    if (bytes.starts_with("\xFF\xFE")) return "UTF-16LE";
    if (bytes.starts_with("\xFE\xFF")) return "UTF-16BE";
    const std::string_view head = bytes.substr(0, head_bytes);
    std::array<std::size_t, 2> zeros{};
    for (std::size_t i = 0; i < head.size(); ++i) zeros.at(i % 2) += head[i] == 0 ? 1 : 0;
    if (zeros[1] > head.size() / 4 && zeros[0] <= zeros[1] / 8) return "UTF-16LE";
    if (zeros[0] > head.size() / 4 && zeros[1] <= zeros[0] / 8) return "UTF-16BE";
    return "";
}

std::string likely_code_page(std::string_view bytes) {
    const std::unique_ptr<uchardet, void (*)(uchardet_t)> detector(uchardet_new(), uchardet_delete);
    const std::string_view head = bytes.substr(0, head_bytes);
    uchardet_handle_data(detector.get(), head.data(), head.size());
    uchardet_data_end(detector.get());
    return uchardet_get_charset(detector.get());
}

Decoded from_code_page(const std::string& bytes, std::span<const std::string> expected) {
    std::vector<std::string> pages{"WINDOWS-1252", "WINDOWS-1250", "WINDOWS-1251", "WINDOWS-1253", "MACINTOSH",
                                   "CP850",        "CP932",        "GBK",          "ISO-8859-1"};
    // A table has too few letters for the detector to be trusted over the commonest page.
    if (const std::string likely = likely_code_page(bytes); !likely.empty()) {
        pages.insert(pages.begin() + (expected.empty() ? 0 : 1), likely);
    }
    Decoded best;
    std::ptrdiff_t most = -1;
    for (const auto& page : pages) {
        auto text = convert(bytes, page);
        if (!text) continue;
        const std::u32string head = lower_case(std::string_view(*text).substr(0, head_bytes));
        const auto spelt = std::count_if(expected.begin(), expected.end(), [&](const std::string& word) {
            return head.find(lower_case(word)) != std::u32string::npos;
        });
        if (spelt > most) {
            most = spelt;
            best = {std::move(*text), page};
        }
        if (most == std::ssize(expected)) break;
    }
    return best;
}

void refuse_binary(std::string_view bytes, const std::string& file) {
    if (bytes.starts_with("PK\3\4")) throw InputError({file}, "this is a workbook or an archive, not text");
    if (bytes.starts_with("\xD0\xCF\x11\xE0")) {
        throw InputError({file}, "this is an .xls workbook, or has a password; save it as CSV, or as a plain .xlsx");
    }
    if (bytes.starts_with("\x1F\x8B")) throw InputError({file}, "this file is compressed; unpack it with gunzip");
    if (const std::size_t zero = bytes.find('\0'); zero != std::string_view::npos) {
        const auto line = 1 + std::count(bytes.begin(), bytes.begin() + zero, '\n');
        throw InputError({file, static_cast<int>(line)}, "a zero byte: this is not text, or is damaged; save it again");
    }
}

void unify_line_ends(std::string& text) {
    if (text.starts_with("\uFEFF")) text.erase(0, 3);
    if (text.ends_with('\x1A')) text.pop_back();  // DOS's end-of-file mark
    std::size_t kept = 0;
    for (std::size_t i = 0; i < text.size(); ++i) {
        const std::string_view rest = std::string_view(text).substr(i);
        // A program that writes "\r\n" through a Windows text stream leaves "\r\r\n".
        if (rest.starts_with("\r\n") || rest.starts_with("\r\r\n")) continue;
        text[kept++] = text[i] == '\r' ? '\n' : text[i];
    }
    text.resize(kept);
}

}  // namespace

std::string read_bytes(const std::filesystem::path& file, std::size_t most_bytes) {
    const auto unreadable = [&] {
        return InputError({file.string()}, fmt::format("cannot read this file: {}", std::strerror(errno)));
    };
    const std::unique_ptr<std::FILE, int (*)(std::FILE*)> stream(std::fopen(file.c_str(), "rb"), std::fclose);
    if (!stream) throw unreadable();
    std::error_code unknown;  // A pipe has no size
    const std::uintmax_t size = std::filesystem::file_size(file, unknown);
    std::string bytes;
    std::vector<char> buffer(head_bytes);
    while (const std::size_t count = std::fread(buffer.data(), 1, buffer.size(), stream.get())) {
        bytes.append(buffer.data(), count);
        if ((unknown ? bytes.size() : size) > most_bytes) {
            throw InputError({file.string()}, fmt::format("this file is over the limit of {} MB; is it the right one?",
                                                          most_bytes >> 20));
        }
    }
    if (std::ferror(stream.get()) != 0) throw unreadable();
    return bytes;
}

Decoded decode(std::string bytes, const std::string& file, std::span<const std::string> expected) {
    if (const std::string wide = wide_encoding(bytes); !wide.empty()) {
        auto text = convert(std::move(bytes), wide);
        if (!text) throw InputError({file}, fmt::format("this file is damaged {} text; save it again as UTF-8", wide));
        bytes = std::move(*text);
    }
    refuse_binary(bytes, file);
    if (bytes.starts_with("\uFEFF")) bytes.erase(0, 3);
    Decoded decoded = is_utf8(bytes) ? Decoded{std::move(bytes), ""} : from_code_page(bytes, expected);
    unify_line_ends(decoded.text);
    return decoded;
}

}  // namespace bbilo
