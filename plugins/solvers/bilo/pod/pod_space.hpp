#pragma once

#include "elements/element_space.hpp"

namespace bbilo {

/// Some of an integral's points, with weights of their own.
struct Cubature {
    std::vector<Index> points;
    Vector weights;
};

/// A few principal directions of finite-element solutions for each field, on a few of the elements' points.
class PodSpace final : public elements::Space {
public:
    /// `modes` has a matrix for each of the form's unknowns, and `cubatures` an entry for each of its integrals.
    PodSpace(std::shared_ptr<const elements::ElementSpace> whole, std::vector<Matrix> modes,
             std::vector<Cubature> cubatures);

    /// What `save` gave.
    static std::shared_ptr<const PodSpace> load(std::shared_ptr<const elements::ElementSpace> whole,
                                                const State& state);
    void save(State& state) const;

    [[nodiscard]] const elements::WeakForm& form() const override { return whole_->form(); }
    [[nodiscard]] const elements::Rule& rule(std::size_t integral) const override { return rules_[integral]; }
    [[nodiscard]] Index first(std::size_t field) const override { return firsts_[field]; }
    void sample(std::size_t integral, std::size_t field, const Vector& coefficients, elements::Jet jet) const override;
    void add_tested(std::size_t integral, std::size_t field, elements::Jet jet, Vector& out) const override;
    [[nodiscard]] elements::Row row(std::size_t field, std::array<int, 3> order,
                                    const geometry::Point& point) const override;
    [[nodiscard]] std::unique_ptr<elements::Jacobian> jacobian() const override;
    [[nodiscard]] double point_work() const override;

    /// A field's modes at an integral's points: a row for each component and point.
    [[nodiscard]] const Matrix& table(std::size_t integral, std::size_t field) const {
        return tables_[integral][field];
    }

    /// From the elements' coefficients to the modes', and back.
    [[nodiscard]] Vector project(const Vector& whole) const;
    [[nodiscard]] Vector expand(const Vector& own) const;

    [[nodiscard]] std::size_t points() const;

private:
    std::shared_ptr<const elements::ElementSpace> whole_;
    std::vector<Matrix> modes_;
    std::vector<Cubature> cubatures_;
    std::vector<Index> firsts_{0};
    std::vector<elements::Rule> rules_;
    std::vector<std::vector<Matrix>> tables_;
};

}  // namespace bbilo
