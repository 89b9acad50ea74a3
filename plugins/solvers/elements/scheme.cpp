#include "elements/scheme.hpp"

#include "geometry/bisection.hpp"
#include "text/characters.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace bbilo::elements {
namespace {

/// So many steps' ends stand for a whole march.
constexpr std::size_t sampled_ends = 8;

/// Diffusion grows smoother, so its steps may go on doubling. A wave needs them as short at the end as at the start.
constexpr int usual_parts = 2;
constexpr int wave_parts = 16;

std::vector<std::size_t> sampled_nodes(const Schedule& schedule) {
    if (schedule.steps() == 0) return {1};
    const std::size_t each = (schedule.nodes().size() - 1) / schedule.steps();
    // The first steps end before any observation, and their layers are gone by then.
    const std::size_t first = std::min<std::size_t>(schedule.steps_a_doubling(), schedule.steps());
    std::set<std::size_t> nodes;
    for (std::size_t k = 0; k < sampled_ends; ++k)
        nodes.insert(each * (first + (schedule.steps() - first) * k / (sampled_ends - 1)));
    return {nodes.begin(), nodes.end()};
}

}  // namespace

Scheme::Scheme(const std::shared_ptr<const Setting>& setting, int degree, int steps_a_doubling) {
    auto form = std::make_shared<const WeakForm>(setting);
    const bool waves = std::ranges::any_of(form->unknowns, [](const Unknown& own) { return own.rate_of.has_value(); });
    schedule = std::make_shared<const Schedule>(*setting, steps_a_doubling, waves ? wave_parts : usual_parts);
    auto own = std::make_shared<geometry::Mesh>(setting->geometry().partition().mesh);
    setting->seed(*own);
    space = std::make_shared<const ElementSpace>(std::move(form), std::move(own), degree);
}

Scheme::Scheme(const Problem& problem, const State& saved) {
    const auto& widths = saved.at("elements.widening");
    Widening widening{widths.at(0)};
    for (std::size_t i = 1; i + 1 < widths.size(); i += 2) widening.fields.push_back({widths[i], widths[i + 1]});
    const auto& sizes = saved.at("elements.sizes");
    const std::vector<double>& theta = saved.at("elements.theta");
    if (theta.size() != problem.dimension() || !(sizes.at(0) >= 1 && sizes[0] <= geometry::Lagrange::highest_degree) ||
        !(sizes.at(1) >= 1))
        throw std::out_of_range("the stored elements do not fit the spec");
    const auto own = std::make_shared<const Setting>(problem, theta, widening);
    space = std::make_shared<const ElementSpace>(std::make_shared<const WeakForm>(own),
                                                 std::make_shared<const geometry::Mesh>(geometry::Mesh::load(saved)),
                                                 static_cast<int>(sizes[0]));
    schedule = std::make_shared<const Schedule>(*own, static_cast<int>(sizes[1]),
                                                sizes.size() > 2 && sizes[2] == wave_parts ? wave_parts : usual_parts);
    if (!saved.contains("elements.branch")) return;
    anchor = {saved.at("elements.branch_theta"), const_view(saved.at("elements.branch"))};
    if (anchor.state.size() != space->size()) throw std::out_of_range("the stored elements do not fit the spec");
}

State Scheme::save() const {
    State state = mesh().save();
    state["elements.theta"] = setting().anchor();
    state["elements.sizes"] = {1.0 * space->degree(), 1.0 * schedule->steps_a_doubling(), 1.0 * schedule->parts()};
    auto& widths = state["elements.widening"] = {setting().widening().share};
    for (const auto& [least, most] : setting().widening().fields) widths.insert(widths.end(), {least, most});
    if (anchor.theta.empty()) return state;
    state["elements.branch_theta"] = anchor.theta;
    state["elements.branch"] = to_vector(anchor.state);
    return state;
}

std::unique_ptr<GalerkinForward> Scheme::forward(const Budget& budget) const {
    return std::make_unique<GalerkinForward>(space, schedule, anchor, budget, last_step);
}

Scheme Scheme::on(std::shared_ptr<const WeakForm> form, std::shared_ptr<const geometry::Mesh> mesh, int degree) const {
    Scheme other = *this;
    other.space = std::make_shared<const ElementSpace>(std::move(form), std::move(mesh), degree);
    if (!anchor.theta.empty()) other.anchor.state = other.space->interpolate(*space, anchor.state);
    return other;
}

Scheme Scheme::with_degree(int degree) const {
    return on(space->shared_form(), space->mesh(), degree);
}

Scheme Scheme::with_steps(int steps_a_doubling) const {
    Scheme other = *this;
    other.schedule = std::make_shared<const Schedule>(setting(), steps_a_doubling, schedule->parts());
    return other;
}

Scheme Scheme::with_widening(const Widening& widening) const {
    const auto other = std::make_shared<const Setting>(setting().problem(), setting().anchor(), widening);
    return on(std::make_shared<const WeakForm>(other), space->mesh(), space->degree());
}

Scheme Scheme::bisected(std::vector<int> times) const {
    auto finer = std::make_shared<geometry::Mesh>(mesh());
    geometry::refine(*finer, std::move(times));
    return on(space->shared_form(), std::move(finer), space->degree());
}

std::string Scheme::describe() const {
    const std::string steps = schedule->steps() == 0 ? "" : ", and " + counted(schedule->steps(), "step");
    return fmt::format("{} of degree {}{}", counted(mesh().cells.size(), "element"), space->degree(), steps);
}

Vector error_indicators(const Scheme& coarse, GalerkinForward& own, const Scheme& rich, GalerkinForward& better,
                        std::span<const double> theta, bool for_data) {
    const ElementSpace& space = *rich.space;
    const auto embedded = [&](const Vector& coefficients) { return space.interpolate(*coarse.space, coefficients); };
    Integrator residual(space, space.form().integrands[evolving]);
    residual.set_theta(theta, 0);
    const std::size_t fields = space.form().unknowns.size();
    const auto terms = [&](const Vector& state, const Vector& rate) {
        residual.evaluate(&state, &rate);
        std::vector<Matrix> all;
        all.reserve(space.form().integrals.size() * fields);
        for (std::size_t k = 0; k < space.form().integrals.size() * fields; ++k)
            all.push_back(residual.integrands(k / fields, k % fields));
        return all;
    };
    Vector sums = Vector::Zero(std::ssize(rich.mesh().cells));
    for (const std::size_t node : sampled_nodes(*rich.schedule)) {
        residual.set_time(rich.schedule->nodes()[node].time);
        const States& states = better.march().states();
        const Vector state = embedded(own.march().states()[node]);
        const std::vector<Matrix> before = terms(state, embedded(own.march().rate(node, own.march().states())));
        const std::vector<Matrix> after = terms(states[node], better.march().rate(node, states));
        // Only what the coarse elements cannot hold of the adjoint counts, by Galerkin's orthogonality.
        const Vector& whole = for_data ? better.derivatives()[node] : states[node];
        const Vector weight = whole - embedded(coarse.space->interpolate(space, whole));
        for (std::size_t k = 0; k < after.size(); ++k) {
            Matrix jet(after[k].rows(), after[k].cols());
            if (jet.size() == 0) continue;
            space.sample(Role::test, k / fields, k % fields, weight, jet);
            const Vector products = (after[k] - before[k]).cwiseProduct(jet).rowwise().sum().cwiseAbs();
            space.add_by_cell(k / fields, products.cwiseProduct(space.rule(k / fields).weights), sums);
        }
    }
    return sums.array().isFinite().select(sums, 0);
}

// A bisection cuts a smooth cell's share by 2^(2 degree / dimension). The largest are bisected first.
std::vector<int> bisections(const Vector& indicators, double factor, int dimension, int degree) {
    const double gain = std::exp2(2.0 * degree / dimension);
    const int most = dimension == 2 ? 4 : 3;
    std::vector<std::pair<double, Index>> choices;
    for (Index cell = 0; cell < indicators.size(); ++cell) {
        for (int k = 0; k < most; ++k) choices.emplace_back(indicators[cell] / std::pow(2 * gain, k), cell);
    }
    std::ranges::sort(choices, std::greater());
    std::vector<int> times(indicators.size());
    double left = indicators.sum();
    for (const auto& [each, cell] : choices) {
        if (left < indicators.sum() / factor || each < choices.front().first / std::pow(2 * gain, most)) break;
        left -= indicators[cell] / std::pow(gain, times[cell]++) * (1 - 1 / gain);
    }
    return times;
}

}  // namespace bbilo::elements
