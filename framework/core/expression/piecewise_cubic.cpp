#include "expression/piecewise_cubic.hpp"

#include <algorithm>
#include <cmath>

namespace bbilo {
namespace {

using Piece = CubicPiece;

class PiecewiseCubic final : public Primitive {
public:
    PiecewiseCubic(std::vector<Piece> pieces, bool is_slope) : pieces_(std::move(pieces)), is_slope_(is_slope) {
        if (std::ranges::all_of(pieces_, &Piece::level)) return;
        std::vector<Piece> slopes(pieces_.size());
        std::ranges::transform(pieces_, slopes.begin(), &Piece::slope);
        slope_ = std::make_shared<PiecewiseCubic>(std::move(slopes), true);
    }

    void evaluate(std::span<const double* const> arguments, std::span<double> values) const override {
        for (std::size_t i = 0; i < values.size(); ++i) {
            const double x = arguments[0][i];
            auto piece = std::ranges::upper_bound(pieces_.begin() + 1, pieces_.end(), x, {}, &Piece::start) - 1;
            if (is_slope_ && x == pieces_.back().start) --piece;  // The slope at the last row is that from inside
            values[i] = piece->at(std::clamp(x, pieces_.front().start, pieces_.back().start));
        }
    }

    [[nodiscard]] Expr partial(std::size_t /*argument*/, std::span<const Expr> arguments) const override {
        return slope_ ? call(slope_, {arguments[0]}) : 0;
    }

    [[nodiscard]] std::vector<Knot> knots() const override {
        std::vector<Knot> result;
        for (std::size_t i = 1; i < pieces_.size(); ++i) {
            if (jumps(i) || !pieces_[i - 1].level() || !pieces_[i].level())
                result.push_back({pieces_[i].start, jumps(i)});
        }
        return result;
    }

private:
    [[nodiscard]] bool jumps(std::size_t i) const {
        constexpr double rounding = 1e-11;
        const Piece& before = pieces_[i - 1];
        const double after = pieces_[i].coefficients[0];
        const double size = std::abs(after) + std::abs(before.coefficients[0]);
        return std::abs(before.at(pieces_[i].start) - after) > rounding * size;
    }

    std::vector<Piece> pieces_;
    bool is_slope_;
    std::shared_ptr<const PiecewiseCubic> slope_;  ///< Empty where it is zero
};

}  // namespace

std::shared_ptr<const Primitive> piecewise_cubic(std::vector<CubicPiece> pieces) {
    return std::make_shared<PiecewiseCubic>(std::move(pieces), false);
}

}  // namespace bbilo
