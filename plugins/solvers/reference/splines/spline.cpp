#include "spline.hpp"

#include <algorithm>
#include <cmath>

namespace bbilo::reference {

Spline::Spline(std::span<const double> breaks, std::size_t points, std::size_t order, bool periodic,
               const std::function<int(double)>& released)
    : degree_(points + order - 1), periodic_(periodic), lower_(breaks.front()), upper_(breaks.back()) {
    std::vector<double> inner;
    for (const double x : breaks.subspan(1, breaks.size() - 2)) {
        inner.insert(inner.end(), points + released(x), x);
    }
    const std::size_t margin = degree_ + 1;
    if (!periodic) {
        knots_.assign(margin, lower_);
        knots_.insert(knots_.end(), inner.begin(), inner.end());
        knots_.insert(knots_.end(), margin, upper_);
        size_ = knots_.size() - margin;
        return;
    }
    // One period's knots end with the upper end, and repeat to either side.
    inner.insert(inner.end(), points, upper_);
    size_ = inner.size();
    knots_.clear();
    for (std::size_t i = margin * size_ - margin; i < margin * size_ + size_ + margin; ++i) {
        const std::size_t period = i / size_;
        const double periods = static_cast<double>(period) - static_cast<double>(margin);
        const double knot = inner[i % size_];
        knots_.push_back(periods == -1 && knot == upper_ ? lower_ : knot + periods * (upper_ - lower_));
    }
}

double Spline::centre(std::size_t i) const {
    double sum = 0;
    for (std::size_t k = 0; k <= degree_ + 1; ++k) sum += knots_[i + k];
    const double share = (sum / static_cast<double>(degree_ + 2) - lower_) / (upper_ - lower_);
    return periodic_ ? share - std::floor(share) : share;
}

// The Cox-de Boor recurrence raises the degree; its last `derivative` rounds differentiate as they do.
std::size_t Spline::evaluate(double x, int derivative, std::span<double> values) const {
    if (periodic_ && (x < lower_ || x > upper_)) x -= std::floor((x - lower_) / (upper_ - lower_)) * (upper_ - lower_);
    const double inside = std::clamp(x, lower_, std::nextafter(upper_, lower_));
    const std::size_t span = std::ranges::upper_bound(knots_, inside) - knots_.begin() - 1;
    std::fill_n(values.begin(), degree_ + 1, 0.0);
    values[0] = static_cast<std::size_t>(derivative) <= degree_ ? 1 : 0;
    for (std::size_t p = 1; p <= degree_; ++p) {
        const bool differentiate = p + derivative > degree_;
        double carried = 0;
        for (std::size_t i = 0; i < p; ++i) {
            const double left = knots_[span + 1 + i - p];
            const double right = knots_[span + 1 + i];
            const double share = values[i] / (right - left);
            values[i] = carried + (differentiate ? -static_cast<double>(p) : right - x) * share;
            carried = (differentiate ? static_cast<double>(p) : x - left) * share;
        }
        values[p] = carried;
    }
    return span - degree_;
}

}  // namespace bbilo::reference
