#include "neural/training.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <utility>

namespace bbilo {

std::vector<double> Training::run(Objective& objective, std::span<double> weights, const Context& context) const {
    using Clock = std::chrono::steady_clock;
    const auto adam = load_named<kinds::optimizer>({"adam", {}}, Settings::parse(fmt::format("amsgrad = {}", amsgrad)))
                          .start(weights.size());
    const std::string name = fmt::format("{} of {} weights", stage, weights.size());
    std::size_t taken = 0;
    double sum = 0;
    std::vector<double> losses;
    if (const State kept = context.recall(name); !kept.empty()) {
        taken = static_cast<std::size_t>(kept.at("training").at(0));
        sum = kept.at("training").at(1);
        losses = kept.at("losses");
        std::ranges::copy(kept.at("weights"), weights.begin());
        adam->load(kept);
        context.say(fmt::format("{}: taken up after step {} of {}", stage, taken, steps));
    }

    const std::size_t stride = std::max<std::size_t>(steps / 100, 1);
    Clock::time_point last_kept = Clock::now();
    while (taken < steps) {
        context.breathe();
        const Goal goal{.loss = -INFINITY, .most_iterations = 1, .pace = pace(taken), .unchecked = true};
        sum += adam->minimise(objective, weights, goal).loss;
        if (++taken % stride == 0) losses.push_back(std::exchange(sum, 0) / stride);
        if (taken % (20 * stride) == 0)
            context.say(fmt::format("{}: step {} of {}, loss {:.1e}", stage, taken, steps, losses.back()));
        if (taken < steps && taken % (10 * stride) != 0 && Clock::now() - last_kept < std::chrono::seconds(1)) continue;

        State state = adam->save();
        state.insert({{"training", {static_cast<double>(taken), sum}},
                      {"losses", losses},
                      {"weights", {weights.begin(), weights.end()}}});
        context.keep(name, std::move(state));
        last_kept = Clock::now();
    }
    return losses;
}

}  // namespace bbilo
