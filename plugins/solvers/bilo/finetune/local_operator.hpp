#pragma once

#include "bilo/finetune/jacobian.hpp"
#include "neural/batch.hpp"
#include "neural/collocation.hpp"
#include "neural/outputs.hpp"

#include <vector>

namespace bbilo {

/// The paper's network u(x, theta; W), and the loss that makes it a local operator.
struct LocalOperator {
    Network network;
    Outputs outputs;

    /// The parameters and lifted functions among the network's inputs, and the weight of Condition 2 along each.
    std::vector<Symbol> directions;
    std::vector<double> direction_weights;

    /// The constraints in the network's outputs, and the weight of each row's square.
    std::vector<Block> blocks;
    std::vector<Vector> row_weights;

    /// Where lessons are given, if not at the first block's points. Its measure need not sum to one.
    std::optional<Block> classroom;
    [[nodiscard]] const Block& taught() const { return classroom ? *classroom : blocks.front(); }

    /// The count of residuals: both conditions at every point.
    [[nodiscard]] Index rows() const;
};

/// Known values of the fields at the operator's taught points, one column a field, and the weight of each squared
/// error.
struct Lesson {
    Matrix values;
    Vector weights;
};

/// sum of row weight * (r^2 + sum of direction weight * (total derivative of r)^2), in the weights that a rung moves.
class LocalLoss final : public Objective {
public:
    /// The operator and the engine must outlive it.
    LocalLoss(const Problem& problem, const LocalOperator& local, Engine& engine);

    void set_theta(std::span<const double> theta);

    /// Adds a data loss, until the next call. The lesson must outlive that.
    void teach(const Lesson* lesson) { lesson_ = lesson; }

    double loss(std::span<const double> weights) override;
    void gradient(std::span<double> out) override;

    /// The Jacobian leaves the lessons out.
    [[nodiscard]] bool singular() const override { return true; }
    bool factorise() override;
    bool damped_step(double damping, std::span<double> step) override;
    std::optional<Jacobian>& jacobian() { return jacobian_; }

    /// With P the residuals' derivative in theta at fixed outputs of the network: gradient += P' weights, and P
    /// direction.
    void pullback(const Vector& weights, std::span<double> gradient);
    Vector tangent(std::span<const double> direction);

private:
    /// One condition on one block, which is one site of the batch.
    struct Rows {
        Index first = 0;
        Vector scales;
    };

    const LocalOperator& local_;
    Engine& engine_;
    Batch batch_;
    std::vector<Rows> rows_;
    Vector residuals_;  ///< Scaled, so that the loss is their sum of squares
    Index weight_count_ = 0;
    std::optional<Jacobian> jacobian_;
    const Lesson* lesson_ = nullptr;
    Matrix errors_;
};

}  // namespace bbilo
