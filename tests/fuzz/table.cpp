#include "text/table.hpp"

#include <cmath>
#include <cstdlib>

// Any bytes are read as a table or refused, and what is read is finite or missing.
extern "C" int LLVMFuzzerTestOneInput(const char* bytes, std::size_t size) {
    try {
        bbilo::TableOptions options{.expected = {"x", "t", "µ"}, .missing = {"-9"}};
        options.axes = {{"x", {0, 1}}, {"t", {0, 4}, true}};
        options.value = "µ";
        if (size % 2 == 0) options.time = {.clock = size % 8 == 0 ? "at" : ""};
        if (size % 3 == 0) options.across = bbilo::Text{"x"};
        const bbilo::Table table(std::string(bytes, size), "fuzz.csv", options);
        for (std::size_t column = 0; column < table.names().size(); ++column) {
            for (const double value : table.numbers(table.column({table.names()[column], {}}))) {
                if (std::isinf(value)) std::abort();
            }
        }
    } catch (const bbilo::InputError&) {
    }
    return 0;
}
