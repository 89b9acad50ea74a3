#include <bbilo/comparison.hpp>

#include "elements/solver.hpp"
#include "lattice/solver.hpp"
#include "model/functions.hpp"
#include "posterior/delegation.hpp"
#include "posterior/linear_response.hpp"
#include "refusal/refusal.hpp"
#include "splines/spline_solver.hpp"
#include "splines/steps.hpp"

#include <fmt/core.h>

namespace bbilo::reference {
namespace {

/// The most that bilo may spend on getting ready to audit: about twenty seconds of one core.
constexpr double most_audit_work = 2e10;

/// Reads the settings, and hands the work to the method that suits the model.
class Reference final : public Solver {
public:
    explicit Reference(Settings& settings)
        : choices_{settings
                       .number_or_auto("tolerance", "The error over all the data, in noise sds; by default 0.05",
                                       positive)
                       .value_or(0.05),
                   settings.integer_or_auto("grid", "Collocation points along each axis, evenly spread", {2, 1e5}),
                   settings.integer_or_auto("time_steps", "Time steps, all of one length", {1, most_steps}),
                   settings.integer_or_auto("element_points", "Collocation points along each element",
                                            {1, most_points}),
                   settings.integer_or_auto("stages", "Radau stages in each time step", {1, most_stages}),
                   settings.place("grid")},
          degree_(settings.integer_or_auto("element_degree", "The degree of finite elements", {2, 5})),
          bisections_(settings.integer_or_auto("bisections", "How often every finite element is bisected", {0, 12})),
          settings_(settings) {}

    [[nodiscard]] Abilities abilities() const override { return {true, true, true}; }

    void bind(const Problem& problem) override {
        const bool lattice = problem.model.on_lattice();
        if (lattice && (choices_.grid || choices_.points || choices_.stages)) {
            refuse(choices_.place, "takes its cells from this model, and steps explicitly in time",
                   "remove `grid`, `element_points` and `stages`");
        }
        problem_ = &problem;
        note_idle_settings(problem.model);
        const std::size_t space = problem.model.coordinates().size() - (problem.model.time() ? 1 : 0);
        if (!lattice && (space > 2 || problem.model.geometry() || degree_ || bisections_)) return bind_elements();
        if (!lattice && has_zone_corners(problem) && elements_take()) return;
        method_ = lattice ? lattice_solver(choices_.tolerance, choices_.steps) : spline_solver(choices_);
        try {
            method_->bind(problem);
        } catch (const InputError&) {
            // Splines take no mixed system, such as incompressible flow.
            if (lattice || space < 2 || !elements_take()) throw;
        }
    }

    [[nodiscard]] Footprint footprint(std::size_t forwards) const override { return method_->footprint(forwards); }
    [[nodiscard]] std::unique_ptr<Forward> rough(std::span<const double> theta, const Budget& budget) const override {
        return method_->rough(theta, budget);
    }
    Laplace prepare(const Context& context) override {
        forget_response();
        return method_->prepare(context);
    }
    void prepare_at(std::span<const double> theta, const Context& context) override {
        response_ = nullptr;
        method_->prepare_at(theta, context);
    }
    bool review(const Positions& positions, const Context& context) override {
        const bool refined = method_->review(positions, context);
        if (refined && response_) forget_response();
        return refined;
    }
    bool refine(const Positions& positions, const Context& context) override {
        if (response_) forget_response();
        return method_->refine(positions, context);
    }
    [[nodiscard]] std::unique_ptr<Forward> forward() const override {
        return response_ ? response_->forward(method_->forward()) : method_->forward();
    }
    std::unique_ptr<Forward> auditor(const Positions& positions, const Context& context) override {
        audit_ = {"bilo", true};
        Context limited = quiet(context);
        limited.budget = context.budget.part(most_audit_work);
        try {
            auditor_ = bound_solver("bilo", *problem_);
            auditor_->prepare_to_audit(positions, limited);
            return auditor_->forward();
        } catch (const InputError& error) {
            audit_ = {"reference", false,
                      without_advice(fmt::format("bilo does not take this problem: {}", error.what()))};
        } catch (const SolverError& error) {
            audit_ = {"reference", false, without_advice(error.what())};
        }
        auditor_.reset();
        context.say("bilo cannot audit this run, so a finer grid does");
        return method_->auditor(positions, context);
    }
    [[nodiscard]] SolverReport report() const override {
        SolverReport report = method_->report();
        report.audit = audit_;
        return report;
    }
    [[nodiscard]] State save() const override { return method_->save(); }
    void load(const State& state, const Context& context) override {
        forget_response();
        method_->load(state, context);
    }

private:
    void forget_response() { response_ = LinearResponse::of(*problem_, initial_theta(*problem_)); }

    void bind_elements() {
        if (choices_.grid || choices_.points || choices_.stages) {
            refuse(choices_.place, "uses finite elements for this model",
                   "remove `grid`, `element_points` and `stages`, or set `bisections` and `element_degree`");
        }
        method_ = std::make_unique<elements::ElementSolver>(
            elements::Choices{choices_.tolerance, degree_, bisections_, choices_.steps});
        method_->bind(*problem_);
    }

    bool elements_take() {
        try {
            bind_elements();
        } catch (const InputError&) {
            return false;
        }
        return true;
    }

    void note_idle_settings(const Model& model) {
        for (const char* key : {"time_steps", "stages"}) {
            if (!model.time()) settings_.idle(key, "the model has no time");
        }
        for (const char* key : {"grid", "element_points"}) {
            if (model.time() && model.coordinates().size() == 1)
                settings_.idle(key, "the model has no coordinate but time");
        }
    }

    Choices choices_;
    std::optional<int> degree_;
    std::optional<int> bisections_;
    Settings settings_;
    const Problem* problem_ = nullptr;
    std::unique_ptr<Solver> method_;
    std::shared_ptr<const LinearResponse> response_;  ///< For chains, where there is one
    std::unique_ptr<Solver> auditor_;
    AuditMethod audit_;
};

std::unique_ptr<Solver> make(Settings& settings) {
    return std::make_unique<Reference>(settings);
}

}  // namespace
}  // namespace bbilo::reference

BBILO_PLUGIN(solver, "reference",
             "Splines or finite elements in space and implicit steps in time, with adjoint gradients",
             bbilo::reference::make)
