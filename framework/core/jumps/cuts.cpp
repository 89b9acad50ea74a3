#include "jumps/cuts.hpp"

#include "jumps/line.hpp"

#include <algorithm>
#include <set>

namespace bbilo::jumps {

void Cuts::add(const Plane& plane) {
    (plane.width == 0 ? exact_ : middles_).push_back(plane.position);
    flanks_.insert(flanks_.end(), plane.flanks.begin(), plane.flanks.end());
}

std::vector<double> Cuts::thinned() const {
    std::set<double> kept{coordinate_.lower, coordinate_.upper};
    const auto keep = [&](double x, double slack) {
        if (x > coordinate_.lower &&
            x<coordinate_.upper&& * kept.lower_bound(std::min(x - slack, coordinate_.upper))> x + slack)
            kept.insert(x);
    };
    for (const auto* positions : {&exact_, &middles_}) {
        for (const double x : *positions) keep(x, 8 * resolution(coordinate_));
    }
    std::vector<Flank> flanks = flanks_;
    std::ranges::stable_sort(flanks, {}, &Flank::slack);
    for (const Flank& flank : flanks) keep(flank.position, std::max(flank.slack, least_width(coordinate_) / 4));
    return {std::next(kept.begin()), std::prev(kept.end())};
}

}  // namespace bbilo::jumps
