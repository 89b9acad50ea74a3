#pragma once

#include "elements/element_space.hpp"

namespace bbilo {

/// Some of an integral's points, with weights of their own.
struct Cubature {
    std::vector<Index> points;
    Vector weights;
};

/// A few functions of finite elements, by their coefficients. Each field has orthonormal modes of its own.
struct PodModes {
    /// A field's part of the functions of a role, and the number of the first that it has a part in.
    [[nodiscard]] const Matrix& of(elements::Role role, std::size_t field) const;
    [[nodiscard]] Index first(elements::Role role, std::size_t field) const;

    std::vector<Matrix> trials;
    std::vector<Matrix> tests;  ///< Each has a part in every field. Without any, the modes test themselves
};

/// Those functions, with the elements' separable terms projected onto them, and a few points for the rest.
class PodSpace final : public elements::Space {
public:
    /// There is a cubature for each of the form's integrals. Unless the terms are `projected`, it serves them too.
    PodSpace(std::shared_ptr<const elements::ElementSpace> whole, std::shared_ptr<const PodModes> modes,
             std::vector<Cubature> cubatures, bool projected = false);

    /// What `save` gave.
    static std::shared_ptr<const PodSpace> load(std::shared_ptr<const elements::ElementSpace> whole,
                                                const State& state);
    void save(State& state) const;

    [[nodiscard]] const elements::WeakForm& form() const override { return whole_->form(); }
    [[nodiscard]] const elements::Rule& rule(std::size_t integral) const override { return rules_[integral]; }
    [[nodiscard]] Index first(std::size_t field) const override { return modes_->first(elements::Role::trial, field); }
    void sample(elements::Role role, std::size_t integral, std::size_t field, const Vector& coefficients,
                elements::Jet jet) const override;
    void gather(elements::Role role, std::size_t integral, std::size_t field, elements::Jet jet,
                Vector& out) const override;
    [[nodiscard]] elements::Row row(std::size_t field, std::array<int, 3> order,
                                    const geometry::Point& point) const override;
    [[nodiscard]] std::unique_ptr<elements::Jacobian> jacobian() const override;
    [[nodiscard]] const elements::Operators* operators(elements::Stage stage) const override;
    [[nodiscard]] double point_work() const override;

    [[nodiscard]] const PodModes& modes() const { return *modes_; }

    /// A field's functions at an integral's points: a row for each component and point.
    [[nodiscard]] const Matrix& table(elements::Role role, std::size_t integral, std::size_t field) const;

    /// From the elements' coefficients to the modes', and back.
    [[nodiscard]] Vector project(const Vector& whole) const;
    [[nodiscard]] Vector expand(const Vector& own) const;

    [[nodiscard]] std::size_t points() const;

private:
    /// From the elements' tests of a residual to the modes'.
    [[nodiscard]] Vector test(const Vector& whole) const;
    [[nodiscard]] elements::Operators project(const elements::Operators& whole) const;

    std::shared_ptr<const elements::ElementSpace> whole_;
    std::shared_ptr<const PodModes> modes_;
    std::vector<Cubature> cubatures_;

    std::vector<elements::Rule> rules_;
    std::vector<PodModes> tables_;
    std::vector<elements::Operators> operators_;  ///< By Stage
};

}  // namespace bbilo
