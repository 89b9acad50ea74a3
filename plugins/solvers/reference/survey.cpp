#include "survey.hpp"

namespace bbilo::reference {

Survey::Survey(const Problem& problem, const Form& form, const Grid& grid, const Thetas& thetas)
    : march(std::make_unique<March>(problem, form, grid, Anchor{})), sightings(thetas.size()) {
    if (march->settle(initial_theta(problem), thetas.front())) sightings = sightings_of(problem, *march, thetas);
}

}  // namespace bbilo::reference
