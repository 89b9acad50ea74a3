#include <bbilo/comparison.hpp>

#include "lattice/solver.hpp"
#include "refusal/refusal.hpp"
#include "splines/spline_solver.hpp"
#include "splines/steps.hpp"

namespace bbilo::reference {
namespace {

/// Reads the settings, and hands the work to the method that suits the model.
class Reference final : public Solver {
public:
    explicit Reference(Settings& settings)
        : choices_{
              settings
                  .number_or_auto("tolerance", "The error over all the data, in noise sds; by default 0.05", positive)
                  .value_or(0.05),
              settings.integer_or_auto("grid", "Collocation points along each axis, evenly spread", {2, 1e5}),
              settings.integer_or_auto("time_steps", "Time steps, all of one length", {1, most_steps}),
              settings.integer_or_auto("element_points", "Collocation points along each element", {1, most_points}),
              settings.integer_or_auto("stages", "Radau stages in each time step", {1, most_stages}),
              settings.place("grid")} {}

    void bind(const Problem& problem) override {
        const bool lattice = problem.model.on_lattice();
        if (lattice && (choices_.grid || choices_.points || choices_.stages)) {
            refuse(choices_.place, "takes its cells from this model, and steps explicitly in time",
                   "remove `grid`, `element_points` and `stages`");
        }
        method_ = lattice ? lattice_solver(choices_.tolerance, choices_.steps) : spline_solver(choices_);
        method_->bind(problem);
    }

    [[nodiscard]] Footprint footprint(std::size_t forwards) const override { return method_->footprint(forwards); }
    Laplace prepare(const Context& context) override { return method_->prepare(context); }
    void prepare_at(std::span<const double> theta, const Context& context) override {
        method_->prepare_at(theta, context);
    }
    bool review(const Positions& positions, const Context& context) override {
        return method_->review(positions, context);
    }
    bool refine(const Positions& positions, const Context& context) override {
        return method_->refine(positions, context);
    }
    [[nodiscard]] std::unique_ptr<Forward> forward() const override { return method_->forward(); }
    std::unique_ptr<Forward> auditor(const Positions& positions, const Context& context) override {
        return method_->auditor(positions, context);
    }
    [[nodiscard]] SolverReport report() const override { return method_->report(); }
    [[nodiscard]] State save() const override { return method_->save(); }
    void load(const State& state, const Context& context) override { method_->load(state, context); }

private:
    Choices choices_;
    std::unique_ptr<Solver> method_;
};

std::unique_ptr<Solver> make(Settings& settings) {
    return std::make_unique<Reference>(settings);
}

}  // namespace
}  // namespace bbilo::reference

BBILO_PLUGIN(solver, "reference", "Spline collocation in space and Radau steps in time, with adjoint gradients",
             bbilo::reference::make)
