#include "bilo/head/solved.hpp"

namespace bbilo {

std::vector<double> flattened(const Positions& positions) {
    std::vector<double> numbers;
    for (const auto& position : positions) numbers.insert(numbers.end(), position.begin(), position.end());
    return numbers;
}

Positions unflattened(std::span<const double> numbers, std::size_t size) {
    Positions positions;
    for (; size > 0 && numbers.size() >= size; numbers = numbers.subspan(size))
        positions.emplace_back(numbers.begin(), numbers.begin() + static_cast<std::ptrdiff_t>(size));
    return positions;
}

Matrix spread(const Problem& problem, const Laplace& laplace, std::span<const double> position, Index most,
              Random& random) {
    const auto size = std::ssize(position);
    const Index count = std::min(size, most);
    Matrix directions(size, count);
    Vector unit(size);
    Vector step(size);
    const std::vector<double> theta = constrain(problem, position);
    for (Index j = 0; j < count; ++j) {
        for (Index i = 0; i < size; ++i)
            unit[i] = count == size ? static_cast<double>(i == j) : random.normal() / std::sqrt(count);
        laplace.colour(span_of(unit), span_of(step));
        constexpr double nudge = 1e-3;
        const std::vector<double> moved = constrain(problem, to_vector(const_view(position) + nudge * step));
        directions.col(j) = (const_view(moved) - const_view(theta)) / nudge;
    }
    return directions;
}

}  // namespace bbilo
