#pragma once

#include <string>
#include <string_view>

namespace bbilo {

/// Builds a CSV file that reads back exactly, and in which no text becomes a spreadsheet's formula.
class Csv {
public:
    /// With decimal commas, semicolons separate the cells.
    explicit Csv(char decimal = '.') : decimal_(decimal) {}

    void comment(std::string_view line);
    void text(std::string_view cell);

    /// "NA" for what is not finite.
    void number(double value);
    void end_row();

    [[nodiscard]] const std::string& bytes() const { return bytes_; }

private:
    void add(std::string_view cell);

    char decimal_;
    bool row_started_ = false;
    std::string bytes_;
};

}  // namespace bbilo
