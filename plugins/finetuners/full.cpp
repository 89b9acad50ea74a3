#include <bbilo/tuning.hpp>

namespace {

bbilo::Update update(const bbilo::LayerShape& /*layer*/) {
    return {.kind = bbilo::Update::Kind::dense, .bias = true};
}

bbilo::FineTuner full(bbilo::Settings& /*settings*/) {
    return {{"full", update}};
}

}  // namespace

BBILO_PLUGIN(finetuner, "full", "Moves every weight: the paper's Full FT", full)
