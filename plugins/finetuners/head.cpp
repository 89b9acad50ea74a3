#include <bbilo/tuning.hpp>

namespace {

bbilo::Update update(const bbilo::LayerShape& layer) {
    if (!layer.last) return {};
    return {.kind = bbilo::Update::Kind::dense, .bias = true};
}

bbilo::FineTuner head(bbilo::Settings& /*settings*/) {
    return {{"head", update}};
}

}  // namespace

BBILO_PLUGIN(finetuner, "head", "Moves the output layer alone, which makes each solve a small least-squares problem",
             head)
