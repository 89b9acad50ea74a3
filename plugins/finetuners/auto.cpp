#include <bbilo/tuning.hpp>

namespace {

bbilo::FineTuner ladder(bbilo::Settings& settings) {
    bbilo::FineTuner rungs;
    for (const char* name : {"head", "lora", "full"}) {
        const auto more = bbilo::load_named<bbilo::kinds::finetuner>({name, settings.place()}, settings);
        rungs.insert(rungs.end(), more.begin(), more.end());
    }
    return rungs;
}

}  // namespace

BBILO_PLUGIN(finetuner, "auto", "The head, then LoRA, then all weights, as far as the measured error requires", ladder)
