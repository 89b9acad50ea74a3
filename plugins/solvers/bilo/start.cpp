#include "bilo/start.hpp"

#include "bilo/grading.hpp"
#include "bilo/growth.hpp"
#include "bilo/influence.hpp"

#include <limits>

namespace bbilo {
namespace {

constexpr std::size_t unlimited = std::numeric_limits<std::size_t>::max();

/// A first solution need only lie in the right basin, so in several coordinates it stays this narrow if it can.
constexpr std::size_t rough_width = 330;

Fit with_constraints(const Fit& fit, std::vector<Constraint> constraints) {
    return {fit.recipe, fit.basis, {std::move(constraints), fit.task.resolution, fit.task.emphasis}, fit.stance};
}

/// Brings a solved fit's scales and emphasis in line with its solution, solving again after each change.
bool adjust(Fit& fit) {
    for (int round = 0; round < 4; ++round) {
        if (fit.rescale()) {
            fit.balance();
        } else if (auto emphasis = fit.task.emphasis.adapts ? better_emphasis(fit) : std::nullopt) {
            Fit trial = emphasised(fit, std::move(*emphasis));
            if (!trial.solve().converged) break;
            fit = std::move(trial);
            continue;
        } else {
            break;
        }
        if (!fit.solve().converged) return false;
    }
    return true;
}

/// On a line, a layer that the axis is rightly stretched for lowers the residual by orders of magnitude, so the
/// residual alone can pick the stretch.
std::optional<Fit> regraded(const Fit& fit) {
    std::optional<Fit> best;
    for (const double fineness : {1.0, 0.05, 0.002}) {
        const auto axes = graded_axes(fit, fineness);
        if (!axes) break;
        Fit rival = seed_fit(fit.recipe, *axes, matching(fields_of(fit)), fit.stance.theta, unlimited);
        settle(rival);
        rival = with_constraints(rival, fit.task.constraints);
        rival.task.emphasis.adapts = fit.task.emphasis.adapts;
        while (true) {
            if (Fit trial = rival; settle(trial)) rival = std::move(trial);
            if (rival.basis->size() >= fit.basis->size()) break;
            rival = grow(rival, std::min(next_width(rival), fit.basis->network.features()));
        }
        if (rival.solved && rival.residual() < 0.2 * (best ? *best : fit).residual()) best = std::move(rival);
    }
    return best;
}

/// Grows a solved fit while its residual is large. Beyond one coordinate a corner can keep it large at any width, so
/// growth there stops once it no longer pays.
Fit sharpen(Fit fit, std::size_t most_width) {
    const bool line = fit.basis->axes.size() == 1;
    while (fit.residual() > (line ? 1e-5 : 0.02)) {
        const std::size_t width = std::min(next_width(fit), most_width);
        if (width <= fit.basis->network.features() || width > rough_width) break;
        Fit wider = grow(fit, width);
        if (!settle(wider)) break;
        const bool paid = wider.residual() < (line ? 0.8 : 0.6) * fit.residual();
        const bool slow = line && width > 50 && wider.residual() > std::max(1e-3, 0.2 * fit.residual());
        if (auto rival = slow && most_width == unlimited ? regraded(wider) : std::nullopt) {
            fit = std::move(*rival);
        } else if (paid || fit.residual() > (line ? 1e-2 : 0.3)) {
            fit = std::move(wider);
        } else {
            break;
        }
    }
    return fit;
}

/// What a field does where nothing better is known: it follows its guess, or else meets its conditions and stays still
/// in time, or is as flat as it can be.
std::vector<Constraint> stillness(const Model& model) {
    std::vector<Constraint> constraints;
    bool all_guessed = true;
    for (std::size_t f = 0; f < model.fields().size(); ++f) {
        if (const auto& guess = model.fields()[f].guess) {
            constraints.push_back({field_sample(f) - *guess});
            continue;
        }
        all_guessed = false;
        for (const Coordinate& coordinate : model.coordinates()) {
            if (!model.time() || coordinate.index == *model.time())
                constraints.push_back({diff(field_sample(f), coordinate)});
        }
    }
    if (!all_guessed) constraints.insert(constraints.end(), model.conditions().begin(), model.conditions().end());
    return constraints;
}

/// The model over the first `share` of its time, stretched to fill the domain.
std::vector<Constraint> shortened(const Model& model, double share) {
    const Coordinate& time = model.coordinates()[*model.time()];
    std::vector<Constraint> constraints = constraints_of(model);
    for (Constraint& constraint : constraints) {
        constraint.residual = substitute(constraint.residual, [&](const Symbol& symbol) {
            Expr leaf(symbol);
            if (symbol.kind == Symbol::Kind::field) return leaf / std::pow(share, symbol.order[time.index]);
            if (symbol.kind != Symbol::Kind::coordinate || symbol.index != time.index) return leaf;
            return time.lower + share * (leaf - time.lower);
        });
    }
    return constraints;
}

/// Gauss-Newton from a constant misses an oscillating solution, so the time solved for grows step by step, each from
/// the line through the last two solutions.
std::optional<Fit> march(Fit fit, const Context& context) {
    const Model& model = fit.problem().model;
    double share = 0;
    double step = 0.1;
    Vector speed = Vector::Zero(fit.stance.weights.size());
    for (int attempt = 0; attempt < 2000 && step > 1e-3 * share + 1e-9; ++attempt) {
        context.breathe();
        const double next = share + 1.2 * step >= 1 ? 1 : share + step;
        Stance stance = fit.stance;
        stance.weights += (next - share) * speed;
        Fit trial(fit.recipe, fit.basis, {shortened(model, next), fit.task.resolution, fit.task.emphasis}, stance);
        trial.task.emphasis.adapts = true;
        const Outcome outcome = trial.solve(10);
        const bool jumped = share > 0 && trial.residual() > 4 * fit.residual() + 3e-3;
        if (!outcome.converged || jumped) {
            step /= 2;
            continue;
        }
        const Matrix change = fit.basis->unmixed(trial.stance.weights - fit.stance.weights) / (next - share);
        if (outcome.iterations <= 5) step *= 1.6;
        share = next;

        if (!adjust(trial)) return std::nullopt;
        const std::size_t clusters = fit.basis->axes.back().clusters().size();
        fit = sharpen(std::move(trial), unlimited);
        Matrix padded = Matrix::Zero(fit.basis->size(), change.cols());
        if (fit.basis->axes.back().clusters().size() == clusters) padded.topRows(change.rows()) = change;
        speed = fit.basis->mixed(padded);
        if (share == 1) return with_equations(fit);
    }
    return std::nullopt;
}

std::optional<Fit> solve_from(const Fit& guess, const Context& context) {
    const Model& model = guess.problem().model;
    Fit fit = with_equations(guess);
    const bool guided = std::ranges::all_of(model.fields(), [](const Field& field) { return field.guess.has_value(); });
    if (model.time() && !guided && !fit.head.quadratic()) {
        if (auto marched = march(guess, context); marched && settle(*marched)) return marched;
    }
    // A basis too narrow for the solution can keep Gauss-Newton from converging at all.
    while (std::isfinite(fit.residual())) {
        context.breathe();
        if (Fit trial = fit; settle(trial)) return sharpen(std::move(trial), unlimited);
        if (next_width(fit) > rough_width || next_width(fit) == fit.basis->network.features()) break;
        fit = grow(fit, next_width(fit));
    }
    return std::nullopt;
}

}  // namespace

void set_constant(Fit& fit, double value) {
    fit.stance.weights.setZero();
    for (Index first = 0; first < fit.stance.weights.size(); first += fit.basis->size())
        fit.stance.weights[first] = value;
    fit.balance();
}

std::vector<Constraint> matching(const std::vector<Expr>& targets) {
    std::vector<Constraint> constraints;
    for (std::size_t f = 0; f < targets.size(); ++f) constraints.push_back({field_sample(f) - targets[f]});
    return constraints;
}

bool settle(Fit& fit) {
    return fit.solve().converged && adjust(fit);
}

Fit with_equations(const Fit& fit) {
    Fit own = with_constraints(fit, constraints_of(fit.problem().model));
    own.task.emphasis.adapts = true;
    return own;
}

std::vector<Expr> fields_of(const Fit& fit) {
    std::vector<Expr> fields;
    for (std::size_t f = 0; f < fit.stance.scales.size(); ++f) {
        const Expr output = solution_of(fit.basis, fit.stance.weights, f);
        fields.push_back(substitute(fit.recipe->outputs.express(field_sample(f)), [&](const Symbol& symbol) {
            return symbol.kind == Symbol::Kind::field ? output : Expr(symbol);
        }));
    }
    return fields;
}

Fit imitate(const std::shared_ptr<const Recipe>& recipe, const Axes& axes, const std::vector<Expr>& targets,
            const std::vector<double>& theta, std::size_t most_width) {
    Fit fit = seed_fit(recipe, axes, matching(targets), theta, most_width);
    // Not from zero, where a transform such as m^2 has no slope.
    set_constant(fit, 1);
    settle(fit);
    return sharpen(std::move(fit), most_width);
}

Fit first_solution(const std::shared_ptr<const Recipe>& recipe, const std::vector<double>& theta,
                   const Context& context) {
    const Model& model = recipe->problem->model;
    const bool guessed =
        std::ranges::any_of(model.fields(), [](const Field& field) { return field.guess.has_value(); });
    // Where no condition sets a field's level it stays where it starts, and the equations may be singular at zero.
    for (const double level : {0.0, 1.0}) {
        Fit guess = seed_fit(recipe, linear_axes(model), stillness(model), theta, unlimited);
        set_constant(guess, level);
        if (!settle(guess)) continue;
        if (guessed) guess = sharpen(std::move(guess), 100);
        if (auto fit = solve_from(guess, context)) return std::move(*fit);
    }
    throw SolverError(
        "no solution of the equations was found at the parameters' starting values. Check that one exists there, "
        "choose other values with `init`, or give a rough solution with `guess` under [model]");
}

}  // namespace bbilo
