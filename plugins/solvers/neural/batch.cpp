#include "neural/batch.hpp"

#include <algorithm>

namespace bbilo {
namespace {

/// Points at an offset, and the row of the pass where they start.
struct Run {
    const Points* points = nullptr;
    Offset offset{};
    std::size_t first = 0;
};

auto find_run(const std::vector<Run>& runs, const Points* points, const Offset& offset) {
    return std::ranges::find_if(runs, [&](const Run& run) { return run.points == points && run.offset == offset; });
}

bool depends_on_theta(const Expr& e) {
    return !symbols(e, Symbol::Kind::parameter).empty() || !symbols(e, Symbol::Kind::function).empty();
}

}  // namespace

Expr tangent_sample(Symbol sample, std::size_t direction, std::size_t fields) {
    sample.index += fields * (direction + 1);
    return Expr(sample);
}

Expr total_derivative(const Expr& e, std::span<const Symbol> directions, std::size_t direction, std::size_t fields) {
    Expr total = partial(e, directions[direction]);
    for (const Symbol& sample : symbols(e, Symbol::Kind::field)) {
        total = total + partial(e, sample) * tangent_sample(sample, direction, fields);
    }
    return total;
}

Batch::Batch(const Problem& problem, const Network& network, std::span<const Symbol> directions, Engine& engine,
             const std::vector<Site>& sites)
    : width_(network.inputs.size()), fields_(network.layers.back().shape.outputs) {
    std::vector<Run> runs;
    std::vector<Order> orders;
    std::size_t count = 0;
    bool tangents = false;
    for (const Site& site : sites) {
        sites_.push_back({Pointwise(problem, site.expression, *site.points)});
        for (const Symbol& sample : sites_.back().pointwise.samples()) {
            orders.push_back(sample.order);
            tangents = tangents || sample.index >= fields_;
            if (find_run(runs, site.points, sample.offset) != runs.end()) continue;
            runs.push_back({site.points, sample.offset, count});
            count += site.points->count;
        }
    }

    const Streams streams(orders, tangents ? directions.size() : 0);
    for (std::size_t i = 0; i < sites.size(); ++i) {
        for (const Symbol& sample : sites_[i].pointwise.samples()) {
            Stream stream{sample.order};
            if (sample.index >= fields_) stream.direction = sample.index / fields_ - 1;
            const std::size_t row =
                streams.find(stream) * count + find_run(runs, sites[i].points, sample.offset)->first;
            sites_[i].firsts.push_back(row * fields_ + sample.index % fields_);
        }
    }

    inputs_.resize(streams.size() * count * width_);
    const std::vector<double> any_theta(problem.dimension());
    for (const Run& run : runs) {
        for (std::size_t k = 0; k < streams.size() * width_; ++k) {
            const Expr e = stream_of(network.inputs[k % width_], streams[k / width_], run.offset, directions);
            if (e.constant() == 0) continue;
            Input input{Pointwise(problem, e, *run.points), (k / width_ * count + run.first) * width_ + k % width_};
            write(input, any_theta);
            if (depends_on_theta(e)) varying_.push_back(std::move(input));
        }
    }
    outputs_.resize(streams.size() * count * fields_);
    seeds_.resize(outputs_.size());
    pass_ = engine.pass(streams, count);
}

void Batch::write(Input& input, std::span<const double> theta) {
    input.pointwise.set_theta(theta);
    input.pointwise.evaluate();
    const auto values = input.pointwise.values();
    for (std::size_t p = 0; p < values.size(); ++p) inputs_[input.first + p * width_] = values[p];
}

void Batch::set_theta(std::span<const double> theta) {
    for (Input& input : varying_) write(input, theta);
    for (Placed& site : sites_) site.pointwise.set_theta(theta);
}

void Batch::evaluate() {
    if (!outputs_.empty()) pass_->forward(inputs_, outputs_);
    for (Placed& site : sites_) {
        for (std::size_t s = 0; s < site.firsts.size(); ++s) {
            const auto sample = site.pointwise.sample(s);
            for (std::size_t p = 0; p < sample.size(); ++p) sample[p] = outputs_[site.firsts[s] + p * fields_];
        }
        site.pointwise.evaluate();
    }
    std::ranges::fill(seeds_, 0);
}

void Batch::seed(std::size_t i, std::span<const double> weights) {
    const Placed& site = sites_[i];
    for (std::size_t s = 0; s < site.firsts.size(); ++s) {
        const auto slope = site.pointwise.slope(s);
        for (std::size_t p = 0; p < slope.size(); ++p) seeds_[site.firsts[s] + p * fields_] += weights[p] * slope[p];
    }
}

std::function<void(std::span<double>)> batch_reader(std::shared_ptr<Batch> batch, const std::vector<double>& theta) {
    return [batch = std::move(batch), &theta](std::span<double> values) {
        batch->set_theta(theta);
        batch->evaluate();
        std::ranges::copy(batch->site(0).values(), values.begin());
    };
}

void Batch::backward(std::span<double> gradient) {
    pass_->backward(seeds_, gradient);
    std::ranges::fill(seeds_, 0);
}

}  // namespace bbilo
