#include "tree.hpp"

#include <algorithm>
#include <cmath>

namespace bbilo {
namespace {

/// Past a jump of this much in log density, the rest of a trajectory has no weight.
constexpr double hopeless_drop = 25;

double log_sum(double a, double b) {
    return std::max(a, b) + std::log1p(std::exp(-std::abs(a - b)));
}

/// True if both end momenta still point along the sum of the momenta, which is `sum` + `more`.
bool advancing(const std::vector<double>& first, const std::vector<double>& last, const std::vector<double>& sum,
               const std::vector<double>& more) {
    double at_first = 0;
    double at_last = 0;
    for (std::size_t i = 0; i < sum.size(); ++i) {
        at_first += first[i] * (sum[i] + more[i]);
        at_last += last[i] * (sum[i] + more[i]);
    }
    return at_first > 0 && at_last > 0;
}

}  // namespace

Tree::Stretch::Stretch(std::size_t dimension) : first(dimension), last(dimension), sum(dimension), draw(dimension) {}

void Tree::Stretch::start_at(const Phase& phase, double weight) {
    first = last = sum = phase.momentum;
    log_weight = weight;
    draw = phase.site;
    draw_energy = phase.energy();
}

bool Tree::Stretch::join(const Stretch& next) {
    const bool open = advancing(first, next.last, sum, next.sum) && advancing(first, next.first, sum, next.first) &&
                      advancing(last, next.last, next.sum, last);
    for (std::size_t i = 0; i < sum.size(); ++i) sum[i] += next.sum[i];
    last = next.last;
    log_weight = log_sum(log_weight, next.log_weight);
    return open;
}

Tree::Tree(std::size_t dimension, int max_depth)
    : max_depth_(max_depth),
      step_(dimension),
      front_(dimension),
      back_(dimension),
      whole_(dimension),
      halves_(max_depth, Stretch(dimension)) {}

bool Tree::add_leaf(Walk& walk, Stretch& stretch) {
    using Ending = MacroStep::Ending;
    const Ending ending = step_.take(walk.integrator, front_, walk.step, walk.report.n_steps);
    const double error = front_.energy() - walk.start_energy;
    // No shorter step would take the trajectory over a jump in the density, so that says nothing of the step.
    const bool beyond = ending == Ending::whole && error > 1 && std::isfinite(error) &&
                        walk.integrator.target.piece(front_.site.position) != walk.piece;
    walk.telling_steps += beyond ? 0 : 1;
    if (ending == Ending::irreversible || (beyond && error > hopeless_drop)) return false;
    if (ending == Ending::diverged || !(error <= largest_energy_error)) {
        walk.report.diverging = true;
        return false;
    }
    if (ending == Ending::whole && !beyond) walk.report.acceptance_rate += std::min(1.0, std::exp(-error));
    stretch.start_at(front_, -error);
    return true;
}

bool Tree::grow(Walk& walk, int depth, Stretch& stretch) {
    if (depth == 0) return add_leaf(walk, stretch);
    Stretch& second = halves_[depth - 1];
    if (!grow(walk, depth - 1, stretch) || !grow(walk, depth - 1, second)) return false;
    const bool open = stretch.join(second);
    if (walk.random.uniform() < std::exp(second.log_weight - stretch.log_weight)) {
        std::swap(stretch.draw, second.draw);
        stretch.draw_energy = second.draw_energy;
    }
    return open;
}

Transition Tree::operator()(const Integrator& integrator, Site& site, double step_size, Random& random) {
    integrator.launch(site, front_, random);
    back_ = front_;
    whole_.start_at(front_, 0);
    Walk walk{integrator,
              random,
              step_size,
              front_.energy(),
              {.acceptance_rate = 0, .step_size = step_size},
              integrator.target.piece(site.position)};

    bool open = true;
    while (open && walk.report.tree_depth < max_depth_) {
        if (random.uniform() < 0.5) {
            std::swap(front_, back_);
            std::swap(whole_.first, whole_.last);
            walk.step = -walk.step;
        }
        Stretch& fresh = halves_[walk.report.tree_depth];
        open = grow(walk, walk.report.tree_depth, fresh);
        if (!open) break;
        ++walk.report.tree_depth;
        // Favouring the new half carries the draw further from the start.
        if (random.uniform() < std::exp(fresh.log_weight - whole_.log_weight)) {
            std::swap(whole_.draw, fresh.draw);
            whole_.draw_energy = fresh.draw_energy;
        }
        open = whole_.join(fresh);
    }

    site = whole_.draw;
    walk.report.saturated = open;
    walk.report.energy = whole_.draw_energy;
    walk.report.acceptance_rate /= std::max(1, walk.telling_steps);
    return walk.report;
}

}  // namespace bbilo
