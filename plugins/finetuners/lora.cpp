#include <bbilo/tuning.hpp>

#include <algorithm>

namespace {

/// Each weight matrix gains a product of two thin ones. A layer that is itself no wider than the rank, as the first and
/// last usually are, gains a plain matrix: the same freedom with fewer weights.
bbilo::FineTuner lora(bbilo::Settings& settings) {
    const auto rank = static_cast<std::size_t>(settings.integer("rank", 8, "Rank of each layer's update", {1, 1024}));

    const auto update = [rank](const bbilo::LayerShape& layer) -> bbilo::Update {
        if (std::min(layer.inputs, layer.outputs) <= rank) return {.kind = bbilo::Update::Kind::dense};
        return {.kind = bbilo::Update::Kind::low_rank, .rank = rank};
    };
    return {{"lora", update}};
}

}  // namespace

BBILO_PLUGIN(finetuner, "lora", "Adds a low-rank update to each frozen layer", lora)
