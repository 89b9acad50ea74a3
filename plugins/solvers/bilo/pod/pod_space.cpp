#include "bilo/pod/pod_space.hpp"

#include "bilo/collocation/feature_matrix.hpp"

#include <fmt/core.h>
#include <Eigen/LU>

namespace bbilo {
namespace {

class DenseJacobian final : public elements::Jacobian {
public:
    explicit DenseJacobian(const PodSpace& space) : space_(space) {}

    void clear() override {
        matrix_.setZero(space_.size(), space_.size());
        work_ = std::pow(space_.size(), 3) / 3;
    }

    void add(std::size_t integral, std::size_t test, std::size_t trial, const elements::Couplings& couplings) override {
        const Matrix& tests = space_.table(integral, test);
        const Matrix& trials = space_.table(integral, trial);
        const Index count = space_.rule(integral).weights.size();
        for (Index a = 0; a < elements::most_components; ++a) {
            bool any = false;
            for (Index b = 0; b < elements::most_components; ++b) {
                if (couplings[a][b].size() == 0) continue;
                if (!std::exchange(any, true)) weighted_.setZero(count, trials.cols());
                weighted_.noalias() += couplings[a][b].asDiagonal() * trials.middleRows(b * count, count);
            }
            if (!any) continue;
            multiply(tests.middleRows(a * count, count), Form::transposed, weighted_, Form::plain,
                     matrix_.block(space_.first(test), space_.first(trial), tests.cols(), trials.cols()), 1, 1);
            work_ += static_cast<double>(weighted_.size()) * (1 + 0.15 * static_cast<double>(tests.cols()));
        }
    }

    /// The equations' units differ, so each row is scaled before pivots are chosen.
    bool factorise() override {
        scales_ = matrix_.rowwise().lpNorm<Eigen::Infinity>().cwiseInverse();
        factors_.compute(scales_.asDiagonal() * matrix_);
        return factors_.matrixLU().allFinite() && (factors_.matrixLU().diagonal().array() != 0).all();
    }

    void solve(Vector& right, bool transposed) override {
        if (transposed) {
            spare_ = factors_.transpose().solve(right);
            right = scales_.cwiseProduct(spare_);
        } else {
            spare_ = scales_.cwiseProduct(right);
            right = factors_.solve(spare_);
        }
    }

    [[nodiscard]] double factor_work() const override { return work_; }
    [[nodiscard]] double solve_work() const override { return 300 + static_cast<double>(matrix_.size()); }
    [[nodiscard]] double bytes() const override { return 16.0 * static_cast<double>(matrix_.size()); }

private:
    const PodSpace& space_;
    Matrix matrix_;
    Matrix weighted_;
    Vector scales_;
    Vector spare_;
    Eigen::PartialPivLU<Matrix> factors_;
    double work_ = 0;
};

}  // namespace

PodSpace::PodSpace(std::shared_ptr<const elements::ElementSpace> whole, std::vector<Matrix> modes,
                   std::vector<Cubature> cubatures)
    : whole_(std::move(whole)), modes_(std::move(modes)), cubatures_(std::move(cubatures)) {
    for (const Matrix& own : modes_) firsts_.push_back(firsts_.back() + own.cols());
    const Index components = whole_->mesh()->corners();
    Vector coefficients = Vector::Zero(whole_->size());
    for (std::size_t integral = 0; integral < cubatures_.size(); ++integral) {
        const auto& [points, weights] = cubatures_[integral];
        rules_.push_back({subset(whole_->rule(integral).points, points), weights});
        Matrix jet(whole_->rule(integral).weights.size(), components);
        auto& tables = tables_.emplace_back();
        for (std::size_t field = 0; field < modes_.size(); ++field) {
            Matrix& table = tables.emplace_back(components * std::ssize(points), modes_[field].cols());
            for (Index k = 0; k < table.cols() && !points.empty(); ++k) {
                coefficients.segment(whole_->first(field), modes_[field].rows()) = modes_[field].col(k);
                whole_->sample(integral, field, coefficients, jet);
                table.col(k) = Matrix(jet(points, Eigen::all)).reshaped();
            }
        }
    }
}

void PodSpace::save(State& state) const {
    for (std::size_t field = 0; field < modes_.size(); ++field)
        state[fmt::format("pod.modes.{}", field)] = to_vector(modes_[field]);
    for (std::size_t integral = 0; integral < cubatures_.size(); ++integral) {
        auto& numbers = state[fmt::format("pod.cubature.{}", integral)] = {1.0 * cubatures_[integral].points.size()};
        numbers.insert(numbers.end(), cubatures_[integral].points.begin(), cubatures_[integral].points.end());
        numbers.insert(numbers.end(), cubatures_[integral].weights.begin(), cubatures_[integral].weights.end());
    }
}

std::shared_ptr<const PodSpace> PodSpace::load(std::shared_ptr<const elements::ElementSpace> whole,
                                               const State& state) {
    const auto require = [](bool fits) {
        if (!fits) throw std::out_of_range("the stored POD does not fit the spec");
    };
    std::vector<Matrix> modes;
    for (std::size_t field = 0; field < whole->form().unknowns.size(); ++field) {
        const auto& numbers = state.at(fmt::format("pod.modes.{}", field));
        const Index rows = whole->first(field + 1) - whole->first(field);
        require(!numbers.empty() && std::ssize(numbers) % rows == 0);
        modes.emplace_back(const_view(numbers).reshaped(rows, std::ssize(numbers) / rows));
    }
    std::vector<Cubature> cubatures;
    for (std::size_t integral = 0; integral < whole->form().integrals.size(); ++integral) {
        const std::span numbers = state.at(fmt::format("pod.cubature.{}", integral));
        require(numbers.size() % 2 == 1);
        const auto points = numbers.subspan(1, numbers.size() / 2);
        for (const double point : points)
            require(point >= 0 && point < static_cast<double>(whole->rule(integral).points.count));
        cubatures.push_back({{points.begin(), points.end()}, const_view(numbers.last(points.size()))});
    }
    return std::make_shared<const PodSpace>(std::move(whole), std::move(modes), std::move(cubatures));
}

void PodSpace::sample(std::size_t integral, std::size_t field, const Vector& coefficients, elements::Jet jet) const {
    const Matrix& own = table(integral, field);
    Eigen::Map<Vector>(jet.data(), jet.size()).noalias() =
        own.topRows(jet.size()) * coefficients.segment(first(field), own.cols());
}

void PodSpace::add_tested(std::size_t integral, std::size_t field, elements::Jet jet, Vector& out) const {
    const Matrix& own = table(integral, field);
    out.segment(first(field), own.cols()).noalias() +=
        own.topRows(jet.size()).transpose() * Eigen::Map<Vector>(jet.data(), jet.size());
}

elements::Row PodSpace::row(std::size_t field, std::array<int, 3> order, const geometry::Point& point) const {
    Vector sum = Vector::Zero(modes_[field].cols());
    for (const auto& [index, factor] : whole_->row(field, order, point))
        sum += factor * modes_[field].row(index - whole_->first(field));
    elements::Row row;
    for (Index k = 0; k < sum.size(); ++k) row.emplace_back(first(field) + k, sum[k]);
    return row;
}

std::unique_ptr<elements::Jacobian> PodSpace::jacobian() const {
    return std::make_unique<DenseJacobian>(*this);
}

double PodSpace::point_work() const {
    return 0.5 + 0.15 * static_cast<double>(modes_.front().cols());
}

Vector PodSpace::project(const Vector& whole) const {
    Vector own(size());
    for (std::size_t field = 0; field < modes_.size(); ++field)
        own.segment(first(field), modes_[field].cols()) =
            modes_[field].transpose() * whole.segment(whole_->first(field), modes_[field].rows());
    return own;
}

Vector PodSpace::expand(const Vector& own) const {
    Vector whole(whole_->size());
    for (std::size_t field = 0; field < modes_.size(); ++field)
        whole.segment(whole_->first(field), modes_[field].rows()) =
            modes_[field] * own.segment(first(field), modes_[field].cols());
    return whole;
}

std::size_t PodSpace::points() const {
    std::size_t count = 0;
    for (const Cubature& own : cubatures_) count += own.points.size();
    return count;
}

}  // namespace bbilo
