#include "bilo/finetune/tuner.hpp"

#include "bilo/options/thresholds.hpp"

namespace bbilo {
namespace {

/// A sample of the network's output, linearised in theta: the sum over the directions of its tangent times that
/// direction's own leaf. The derivative of this in theta, with the tangents fixed, is the network's.
Expr linearised(const Symbol& sample, const LocalOperator& local, std::size_t fields) {
    Expr sum;
    for (std::size_t j = 0; j < local.directions.size(); ++j) {
        sum = sum + tangent_sample({Symbol::Kind::field, sample.index}, j, fields) * Expr(local.directions[j]);
    }
    return stream_of(sum, {sample.order}, sample.offset);
}

/// Each probe, followed by the linearisation of each output sample that it uses.
std::vector<Batch::Site> probe_sites(const Tuning& tuning) {
    std::vector<Batch::Site> sites;
    for (const Probe& probe : probes(*tuning.problem)) {
        const Expr value = tuning.local.outputs.express(Expr(probe.sample));
        sites.push_back({value, probe.points});
        for (const Symbol& sample : symbols(value, Symbol::Kind::field)) {
            sites.push_back({linearised(sample, tuning.local, tuning.problem->model.fields().size()), probe.points});
        }
    }
    return sites;
}

}  // namespace

Tuner::Tuner(std::shared_ptr<const Tuning> tuning, const State& start)
    : tuning_(std::move(tuning)),
      engine_(make_engine(tuning_->local.network, tuning_->moving, tuning_->optimizer.precise)),
      loss_(*tuning_->problem, tuning_->local, *engine_),
      probes_(*tuning_->problem, tuning_->local.network, tuning_->local.directions, *engine_, probe_sites(*tuning_)),
      probe_count_(probes(*tuning_->problem).size()),
      descent_(tuning_->optimizer.start(tuning_->moving.size())) {
    Tuner::load(start);
}

bool Tuner::tune(std::span<const double> theta, double tolerance) {
    theta_.assign(theta.begin(), theta.end());
    loss_.set_theta(theta);
    loss_.jacobian() = tuning_->anchor;
    if (tuning_->anchor) {
        weights_ = tuning_->home;
    } else if (!tuning_->home.empty()) {
        effort_.loss = loss_.loss(tuning_->home);
        if (effort_.loss <= tolerance) return true;
    }
    before_ = weights_;
    const Outcome outcome = descent_->minimise(loss_, weights_, {.loss = tolerance});
    effort_.iterations += outcome.iterations;
    effort_.loss = outcome.loss;
    if (outcome.converged) return true;
    weights_ = before_;
    if (!std::isfinite(outcome.loss) && outcome.iterations > 0) descent_ = tuning_->optimizer.start(weights_.size());
    return false;
}

void Tuner::prime(std::span<const double> theta) {
    if (descent_->save().empty()) return;
    before_ = weights_;
    loss_.set_theta(theta);
    effort_.iterations += descent_->minimise(loss_, before_, {.most_iterations = 200}).iterations;
}

Jacobian Tuner::jacobian() {
    loss_.factorise();
    return loss_.jacobian().value();
}

bool Tuner::solve(std::span<const double> theta, std::span<double> values) {
    ++effort_.solves;
    const auto linearise = [&] {
        return loss_.factorise() && loss_.jacobian()->damp(thresholds::implicit_damping * effort_.loss);
    };
    if (!tune(theta, tuning_->tolerance) || (tuning_->implicit && !linearise())) {
        ++effort_.failures;
        return false;
    }
    probes_.set_theta(theta);
    read_probes(values);
    return true;
}

void Tuner::read_probes(std::span<double> values) {
    probes_.evaluate();
    for (std::size_t probe = 0, site = 0; probe < probe_count_; ++probe) {
        const Pointwise& own = probes_.site(site);
        std::ranges::copy(own.values(), values.begin());
        values = values.subspan(own.size());
        site += 1 + own.samples().size();
    }
}

void Tuner::pullback(std::span<const double> weights, std::span<double> gradient) {
    for (std::size_t probe = 0, site = 0; probe < probe_count_; ++probe) {
        Pointwise& own = probes_.site(site);
        if (tuning_->implicit) probes_.seed(site, weights.first(own.size()));
        ++site;
        own.pullback(weights.first(own.size()), gradient);
        for (std::size_t s = 0; s < own.samples().size(); ++s) {
            const Vector through = const_view(weights.first(own.size())).cwiseProduct(const_view(own.slope(s)));
            probes_.site(site++).pullback(span_of(through), gradient);
        }
        weights = weights.subspan(own.size());
    }
    if (tuning_->implicit) implicit_pullback(gradient);
}

/// The weights move by -A P dc when the coefficients move by dc, with A and P as in Jacobian and LocalLoss.
void Tuner::implicit_pullback(std::span<double> gradient) {
    Vector slope(weights_.size());
    probes_.backward(span_of(slope));
    Vector through = Vector::Zero(std::ssize(theta_));
    loss_.pullback(loss_.jacobian().value().adjoint(slope), span_of(through));
    through.head(std::ssize(tuning_->problem->parameters)).setZero();
    view(gradient) -= through;
}

/// The network has no forward mode in its weights, so the last step is a central difference.
void Tuner::implicit_tangent(std::span<const double> direction, std::span<double> change) {
    Vector coefficients = const_view(direction);
    coefficients.head(std::ssize(tuning_->problem->parameters)).setZero();
    const Vector motion = -loss_.jacobian().value().step(loss_.tangent(span_of(coefficients)));
    if (motion.isZero(0)) return;
    const double length = 1e-5 / motion.norm();
    Vector values(change.size());
    for (const double sign : {1, -1, 0}) {
        const Vector moved = const_view(weights_) + sign * length * motion;
        engine_->set_weights(span_of(moved));
        read_probes(span_of(values));
        view(change) += sign / (2 * length) * values;
    }
}

void Tuner::tangent(std::span<const double> direction, std::span<double> change) {
    const std::span<double> all = change;
    for (std::size_t probe = 0, site = 0; probe < probe_count_; ++probe) {
        Pointwise& own = probes_.site(site++);
        own.tangent(direction, change.first(own.size()));
        Vector through(own.size());
        for (std::size_t s = 0; s < own.samples().size(); ++s) {
            probes_.site(site++).tangent(direction, span_of(through));
            view(change.first(own.size())) += through.cwiseProduct(const_view(own.slope(s)));
        }
        change = change.subspan(own.size());
    }
    if (tuning_->implicit) implicit_tangent(direction, all);
}

Forward::Reader Tuner::reader(const Probe& probe) {
    const LocalOperator& local = tuning_->local;
    const std::vector<Batch::Site> sites{{local.outputs.express(Expr(probe.sample)), probe.points}};
    return batch_reader(std::make_shared<Batch>(*tuning_->problem, local.network, local.directions, *engine_, sites),
                        theta_);
}

State Tuner::save() const {
    if (!drifts()) return {};
    State state = descent_->save();
    state["weights"] = weights_;
    return state;
}

void Tuner::load(const State& state) {
    if (state.empty()) return;
    weights_ = state.at("weights");
    if (state.size() > 1) descent_->load(state);
}

}  // namespace bbilo
