#include "bilo/pod/pod_space.hpp"

#include "bilo/collocation/feature_matrix.hpp"

#include <fmt/core.h>
#include <Eigen/LU>

namespace bbilo {
namespace {

using elements::Role;

struct DenseOperator final : elements::Operator {
    explicit DenseOperator(Matrix matrix) : matrix(std::move(matrix)) {}

    void multiply(double factor, const Vector& in, bool transposed, Vector& out) const override {
        if (transposed) out.noalias() += factor * (matrix.transpose() * in);
        if (!transposed) out.noalias() += factor * (matrix * in);
    }
    [[nodiscard]] double work() const override { return 50 + 0.2 * static_cast<double>(matrix.size()); }

    Matrix matrix;
};

class DenseJacobian final : public elements::Jacobian {
public:
    explicit DenseJacobian(const PodSpace& space) : space_(space) {}

    void clear() override {
        matrix_.setZero(space_.size(), space_.size());
        work_ = 0;
    }

    void add(std::size_t integral, std::size_t test, std::size_t trial, const elements::Couplings& couplings) override {
        const Matrix& tests = space_.table(Role::test, integral, test);
        const Matrix& trials = space_.table(Role::trial, integral, trial);
        const Index count = space_.rule(integral).weights.size();
        for (Index a = 0; a < elements::most_components; ++a) {
            bool any = false;
            for (Index b = 0; b < elements::most_components; ++b) {
                if (couplings[a][b].size() == 0) continue;
                if (!std::exchange(any, true)) weighted_.setZero(count, trials.cols());
                weighted_.noalias() += couplings[a][b].asDiagonal() * trials.middleRows(b * count, count);
            }
            if (!any) continue;
            bbilo::multiply(
                tests.middleRows(a * count, count), Form::transposed, weighted_, Form::plain,
                matrix_.block(space_.modes().first(Role::test, test), space_.first(trial), tests.cols(), trials.cols()),
                1, 1);
            work_ += static_cast<double>(weighted_.size()) * (1 + 0.15 * static_cast<double>(tests.cols()));
        }
    }

    void add(double factor, const elements::Operator& matrix) override {
        matrix_ += factor * static_cast<const DenseOperator&>(matrix).matrix;
        work_ += matrix.work();
    }

    [[nodiscard]] std::unique_ptr<const elements::Operator> copy() const override {
        return std::make_unique<DenseOperator>(matrix_);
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

    [[nodiscard]] double assembly_work() const override { return work_; }
    [[nodiscard]] double factor_work() const override { return std::pow(space_.size(), 3) / 3; }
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

const Matrix& PodModes::of(Role role, std::size_t field) const {
    return (role == Role::test && !tests.empty() ? tests : trials)[field];
}

Index PodModes::first(Role role, std::size_t field) const {
    Index count = 0;
    for (std::size_t k = 0; k < field && (role == Role::trial || tests.empty()); ++k) count += trials[k].cols();
    return count;
}

PodSpace::PodSpace(std::shared_ptr<const elements::ElementSpace> whole, std::shared_ptr<const PodModes> modes,
                   std::vector<Cubature> cubatures, bool projected)
    : whole_(std::move(whole)), modes_(std::move(modes)), cubatures_(std::move(cubatures)) {
    for (const elements::Stage stage : {elements::evolving, elements::starting}) {
        if (projected) operators_.push_back(project(whole_->assembled(stage)));
    }
    Vector coefficients = Vector::Zero(whole_->size());
    for (const Cubature& cubature : cubatures_) {
        const std::size_t integral = rules_.size();
        rules_.push_back({subset(whole_->rule(integral).points, cubature.points), cubature.weights});
        Matrix jet(whole_->rule(integral).weights.size(), whole_->mesh()->corners());
        const auto tabulate = [&](const std::vector<Matrix>& functions) {
            std::vector<Matrix> tables;
            for (std::size_t field = 0; field < functions.size(); ++field) {
                Matrix& table = tables.emplace_back(jet.cols() * std::ssize(cubature.points), functions[field].cols());
                for (Index k = 0; k < table.cols() && table.rows() > 0; ++k) {
                    coefficients.segment(whole_->first(field), functions[field].rows()) = functions[field].col(k);
                    whole_->sample(Role::trial, integral, field, coefficients, jet);
                    table.col(k) = Matrix(jet(cubature.points, Eigen::all)).reshaped();
                }
            }
            return tables;
        };
        tables_.push_back({tabulate(modes_->trials), tabulate(modes_->tests)});
    }
}

Vector PodSpace::test(const Vector& whole) const {
    Vector own = Vector::Zero(size());
    for (std::size_t field = 0; field < modes_->trials.size(); ++field) {
        const Matrix& tests = modes_->of(Role::test, field);
        own.segment(modes_->first(Role::test, field), tests.cols()).noalias() +=
            tests.transpose() * whole.segment(whole_->first(field), tests.rows());
    }
    return own;
}

elements::Operators PodSpace::project(const elements::Operators& whole) const {
    const auto project = [&](const std::unique_ptr<const elements::Operator>& matrix) {
        if (!matrix) return std::unique_ptr<DenseOperator>();
        Matrix own(size(), size());
        for (Index k = 0; k < size(); ++k) {
            Vector product = Vector::Zero(whole_->size());
            matrix->multiply(1, expand(Vector::Unit(size(), k)), false, product);
            own.col(k) = test(product);
        }
        return std::make_unique<DenseOperator>(std::move(own));
    };
    elements::Operators all{whole.separation};
    for (const auto& [by_state, by_rate, load] : whole.terms)
        all.terms.push_back({project(by_state), project(by_rate), test(load)});
    return all;
}

const elements::Operators* PodSpace::operators(elements::Stage stage) const {
    return operators_.empty() ? nullptr : &operators_[stage];
}

const Matrix& PodSpace::table(Role role, std::size_t integral, std::size_t field) const {
    return tables_[integral].of(role, field);
}

void PodSpace::save(State& state) const {
    if (!operators_.empty()) state["pod.projected"] = {1};
    for (std::size_t field = 0; field < modes_->trials.size(); ++field) {
        state[fmt::format("pod.modes.{}", field)] = to_vector(modes_->trials[field]);
        if (!modes_->tests.empty()) state[fmt::format("pod.tests.{}", field)] = to_vector(modes_->tests[field]);
    }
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
    const std::size_t fields = whole->form().unknowns.size();
    const auto functions = [&](const char* name) {
        std::vector<Matrix> all;
        for (std::size_t field = 0; field < fields; ++field) {
            const auto& numbers = state.at(fmt::format("pod.{}.{}", name, field));
            const Index rows = whole->first(field + 1) - whole->first(field);
            require(!numbers.empty() && std::ssize(numbers) % rows == 0);
            all.emplace_back(const_view(numbers).reshaped(rows, std::ssize(numbers) / rows));
        }
        return all;
    };
    auto modes = std::make_shared<PodModes>(PodModes{functions("modes")});
    if (state.contains("pod.tests.0")) modes->tests = functions("tests");
    for (const Matrix& own : modes->tests) require(own.cols() == modes->first(Role::trial, fields));
    std::vector<Cubature> cubatures;
    for (std::size_t integral = 0; integral < whole->form().integrals.size(); ++integral) {
        const std::span numbers = state.at(fmt::format("pod.cubature.{}", integral));
        require(numbers.size() % 2 == 1);
        const auto points = numbers.subspan(1, numbers.size() / 2);
        for (const double point : points)
            require(point >= 0 && point < static_cast<double>(whole->rule(integral).points.count));
        cubatures.push_back({{points.begin(), points.end()}, const_view(numbers.last(points.size()))});
    }
    return std::make_shared<const PodSpace>(std::move(whole), std::move(modes), std::move(cubatures),
                                            state.contains("pod.projected"));
}

void PodSpace::sample(Role role, std::size_t integral, std::size_t field, const Vector& coefficients,
                      elements::Jet jet) const {
    const Matrix& own = table(role, integral, field);
    Eigen::Map<Vector>(jet.data(), jet.size()).noalias() =
        own.topRows(jet.size()) * coefficients.segment(modes_->first(role, field), own.cols());
}

void PodSpace::gather(Role role, std::size_t integral, std::size_t field, elements::Jet jet, Vector& out) const {
    const Matrix& own = table(role, integral, field);
    out.segment(modes_->first(role, field), own.cols()).noalias() +=
        own.topRows(jet.size()).transpose() * Eigen::Map<Vector>(jet.data(), jet.size());
}

elements::Row PodSpace::row(std::size_t field, std::array<int, 3> order, const geometry::Point& point) const {
    Vector sum = Vector::Zero(modes_->trials[field].cols());
    for (const auto& [index, factor] : whole_->row(field, order, point))
        sum += factor * modes_->trials[field].row(index - whole_->first(field));
    elements::Row row;
    for (Index k = 0; k < sum.size(); ++k) row.emplace_back(first(field) + k, sum[k]);
    return row;
}

std::unique_ptr<elements::Jacobian> PodSpace::jacobian() const {
    return std::make_unique<DenseJacobian>(*this);
}

double PodSpace::point_work() const {
    return 0.5 + 0.15 * static_cast<double>(modes_->trials.front().cols());
}

Vector PodSpace::project(const Vector& whole) const {
    Vector own(size());
    for (std::size_t field = 0; field < modes_->trials.size(); ++field)
        own.segment(first(field), modes_->trials[field].cols()) =
            modes_->trials[field].transpose() * whole.segment(whole_->first(field), modes_->trials[field].rows());
    return own;
}

Vector PodSpace::expand(const Vector& own) const {
    Vector whole(whole_->size());
    for (std::size_t field = 0; field < modes_->trials.size(); ++field)
        whole.segment(whole_->first(field), modes_->trials[field].rows()) =
            modes_->trials[field] * own.segment(first(field), modes_->trials[field].cols());
    return whole;
}

std::size_t PodSpace::points() const {
    std::size_t count = 0;
    for (const Cubature& own : cubatures_) count += own.points.size();
    return count;
}

}  // namespace bbilo
