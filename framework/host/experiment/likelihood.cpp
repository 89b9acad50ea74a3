#include "experiment/likelihood.hpp"

#include "text/characters.hpp"

#include <algorithm>

namespace bbilo {
namespace {

Text trimmed_part(const Text& text, std::size_t first, std::size_t end) {
    const std::string_view part = trimmed(std::string_view(text.value).substr(first, end - first));
    return part_of(text, part.data() - text.value.data(), part.size());
}

}  // namespace

Likelihood split_likelihood(const Text& text) {
    const std::size_t tilde = text.value.find('~');
    if (tilde == std::string::npos || trimmed_part(text, 0, tilde).value.empty()) {
        throw InputError(text, 0, text.value.size(),
                         "a likelihood is 'column ~ distribution', as in \"y ~ normal(u, sigma)\"");
    }
    Likelihood likelihood{.whole = text, .distribution = trimmed_part(text, tilde + 1, text.value.size())};
    const std::string& right = likelihood.distribution.value;
    const std::size_t open = right.find('(');
    if (trimmed(std::string_view(right).substr(0, open)) != "poisson_process") {
        likelihood.observed = {trimmed_part(text, 0, tilde)};
        return likelihood;
    }
    if (open == std::string::npos || !right.ends_with(')')) {
        throw InputError(likelihood.distribution, 0, right.size(),
                         "poisson_process takes its intensity in brackets, as in poisson_process(100*u)");
    }
    likelihood.intensity = trimmed_part(likelihood.distribution, open + 1, right.size() - 1);
    for (std::size_t first = 0; first <= tilde;) {
        const std::size_t end = std::min(text.value.find(',', first), tilde);
        likelihood.observed.push_back(trimmed_part(text, first, end));
        first = end + 1;
    }
    return likelihood;
}

}  // namespace bbilo
