#include "neural/batch.hpp"

#include <algorithm>
#include <set>
#include <utility>

namespace bbilo {
namespace {

/// Points at an offset.
using Run = std::pair<const Points*, Offset>;

/// The derivatives that a run needs, and whether it needs them along the directions too.
using Needs = std::pair<std::set<Order>, bool>;

/// Stream k of a run starts at row `first + k * stride`.
struct Layout {
    Run run;
    Needs needs;
    std::optional<Streams> streams;
    std::size_t first = 0;
    std::size_t stride = 0;
    std::size_t group = 0;
};

Layout& layout_of(std::vector<Layout>& layouts, const Run& run) {
    const auto found = std::ranges::find(layouts, run, &Layout::run);
    return found != layouts.end() ? *found : layouts.emplace_back(Layout{run});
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
    std::vector<Layout> layouts;
    for (const Site& site : sites) {
        sites_.push_back({Pointwise(problem, site.expression, *site.points)});
        for (const Symbol& sample : sites_.back().pointwise.samples()) {
            Needs& needs = layout_of(layouts, {site.points, sample.offset}).needs;
            needs.first.insert({Order{}, sample.order});
            needs.second = needs.second || sample.index >= fields_;
        }
    }

    // A pass has a fixed cost, so a few points join the first run's where that has all that they need.
    constexpr std::size_t few_points = 32;
    std::map<Needs, std::vector<Layout*>> alike;
    for (Layout& layout : layouts) {
        const Needs& leading = layouts.front().needs;
        const bool covered =
            std::ranges::includes(leading.first, layout.needs.first) && (leading.second || !layout.needs.second);
        alike[covered && layout.run.first->count < few_points ? leading : layout.needs].push_back(&layout);
    }
    std::size_t rows = 0;
    for (const auto& [needs, members] : alike) {
        const Streams streams(std::vector(needs.first.begin(), needs.first.end()),
                              needs.second ? directions.size() : 0);
        std::size_t count = 0;
        for (Layout* layout : members) layout->first = rows + std::exchange(count, count + layout->run.first->count);
        for (Layout* layout : members)
            std::tie(layout->streams, layout->stride, layout->group) = std::tuple(streams, count, groups_.size());
        groups_.push_back({engine.pass(streams, count), rows, streams.size() * count, count});
        rows += groups_.back().rows;
    }

    for (std::size_t i = 0; i < sites.size(); ++i) {
        for (const Symbol& sample : sites_[i].pointwise.samples()) {
            Stream stream{sample.order};
            if (sample.index >= fields_) stream.direction = sample.index / fields_ - 1;
            const Layout& layout = layout_of(layouts, {sites[i].points, sample.offset});
            const std::size_t row = layout.first + layout.streams->find(stream) * layout.stride;
            sites_[i].firsts.push_back(row * fields_ + sample.index % fields_);
            sites_[i].runs.emplace(layout.group, layout.first - groups_[layout.group].first);
        }
    }

    inputs_.resize(rows * width_);
    const std::vector<double> any_theta(problem.dimension());
    for (const Layout& layout : layouts) {
        for (std::size_t k = 0; k < layout.streams->size() * width_; ++k) {
            const Expr e =
                stream_of(network.inputs[k % width_], (*layout.streams)[k / width_], layout.run.second, directions);
            if (e.constant() == 0) continue;
            Input input{Pointwise(problem, e, *layout.run.first),
                        (layout.first + k / width_ * layout.stride) * width_ + k % width_};
            write(input, any_theta);
            if (depends_on_theta(e)) varying_.push_back(std::move(input));
        }
    }
    outputs_.resize(rows * fields_);
    seeds_.resize(outputs_.size());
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
    for (const auto& [pass, first, rows, points] : groups_)
        pass->forward(std::span(inputs_).subspan(first * width_, rows * width_),
                      std::span(outputs_).subspan(first * fields_, rows * fields_));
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
    if (groups_.size() > 1) share_.resize(gradient.size());
    for (const auto& [pass, first, rows, points] : groups_) {
        pass->backward(std::span(seeds_).subspan(first * fields_, rows * fields_), first == 0 ? gradient : share_);
        if (first > 0) view(gradient) += const_view(share_);
    }
    std::ranges::fill(seeds_, 0);
}

void Batch::backward_each(const std::map<std::size_t, Index>& firsts, Matrix& columns) {
    for (std::size_t g = 0; g < groups_.size(); ++g) {
        const auto& [pass, first, rows, points] = groups_[g];
        std::vector<double*> gradients(points);
        for (const auto& [site, column] : firsts) {
            for (const auto& [group, start] : sites_[site].runs) {
                for (std::size_t p = 0; group == g && p < sites_[site].pointwise.size(); ++p)
                    gradients[start + p] = columns.col(column + static_cast<Index>(p)).data();
            }
        }
        pass->backward_each(std::span(seeds_).subspan(first * fields_, rows * fields_), gradients);
    }
    std::ranges::fill(seeds_, 0);
}

}  // namespace bbilo
