#include "tensor_rule.hpp"

namespace bbilo::domains {
namespace {

/// A box, which planes cut into regions. They are numbered with the first axis changing fastest.
class BoxDomain final : public Domain {
public:
    BoxDomain(const Model& model, const Breaks& cuts, std::shared_ptr<const GaussRules> rules)
        : bounds_(bounds_of(model)), rules_(std::move(rules)) {
        for (std::size_t a = 0; a < model.coordinates().size(); ++a) {
            auto& ends = ends_.emplace_back(cuts[a].begin(), cuts[a].end());
            ends.push_back(bounds_.upper[a]);
        }
    }

    [[nodiscard]] std::size_t dimension() const override { return ends_.size(); }
    [[nodiscard]] Box bounds() const override { return bounds_; }

    [[nodiscard]] std::vector<Box> regions() const override {
        std::vector<Box> all{bounds_};
        for (std::size_t a = 0; a < dimension(); ++a) {
            std::vector<Box> cut;
            double from = bounds_.lower[a];
            for (const double to : ends_[a]) {
                for (Box box : all) {
                    box.lower[a] = from;
                    box.upper[a] = to;
                    cut.push_back(box);
                }
                from = to;
            }
            all = std::move(cut);
        }
        return all;
    }

    [[nodiscard]] std::size_t region(const Offset& point) const override {
        std::size_t index = 0;
        for (std::size_t a = dimension(); a-- > 0;) {
            const auto& ends = ends_[a];
            index = index * ends.size() + (std::upper_bound(ends.begin(), ends.end() - 1, point[a]) - ends.begin());
        }
        return index;
    }

    [[nodiscard]] Quadrature quadrature(const Box& box, std::size_t order, const Breaks& kinks) const override {
        std::array<Line, max_coordinates> lines;
        for (std::size_t a = 0; a < dimension(); ++a)
            lines[a] = rules_->along(box.lower[a], box.upper[a], order, kinks[a]);
        return tensor_rule(std::span(lines).first(dimension()), box, bounds_);
    }

private:
    Box bounds_;
    std::vector<std::vector<double>> ends_;  ///< The upper end of each region along each axis
    std::shared_ptr<const GaussRules> rules_;
};

kinds::domain::Product box(Settings& /*settings*/) {
    return [rules = std::make_shared<const GaussRules>()](const Model& model, const Breaks& cuts) {
        return std::make_unique<BoxDomain>(model, cuts, rules);
    };
}

}  // namespace
}  // namespace bbilo::domains

BBILO_PLUGIN(domain, "box", "A box, cut into regions at its jumps, with Gauss points", bbilo::domains::box)
