#pragma once

#include <bbilo/figure.hpp>
#include "report/tables.hpp"

#include <string>
#include <string_view>

namespace bbilo::report {

/// One HTML file that needs no other, written from the top down. All that it is given is shown as plain text.
class Page {
public:
    enum class Tone { note, ok, warning, failure };

    explicit Page(std::string_view title);

    void heading(std::string_view text);
    void paragraph(std::string_view text);
    void remark(Tone tone, std::string_view lead, std::string_view text);
    void listing(std::string_view text);

    /// The first row is the header.
    void table(const Cells& rows);

    /// A figure without plots is passed over. One that would take the page past 5 MB leaves a note in its place.
    void figure(const Figure& figure);

    [[nodiscard]] std::string html() const;

private:
    std::string title_;
    std::string body_;
    std::size_t figures_ = 0;
};

}  // namespace bbilo::report
