#include "text/table.hpp"

#include <cmath>
#include <cstdlib>

// Any bytes are read as a table or refused, and what is read is finite or missing.
extern "C" int LLVMFuzzerTestOneInput(const char* bytes, std::size_t size) {
    try {
        const bbilo::Table table(std::string(bytes, size), "fuzz.csv", {.expected = {"x", "µ"}, .missing = {"-9"}});
        for (std::size_t column = 0; column < table.names().size(); ++column) {
            for (const double value : table.numbers(table.column({table.names()[column], {}}))) {
                if (std::isinf(value)) std::abort();
            }
        }
    } catch (const bbilo::InputError&) {
    }
    return 0;
}
