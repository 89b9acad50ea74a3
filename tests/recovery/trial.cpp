#include "recovery/trial.hpp"

#include <fmt/core.h>
#include <catch2/catch.hpp>
#include <nlohmann/json.hpp>

#include <cstdlib>

void Trial::command(const std::string& words, bool may_fail) const {
    const int status =  // NOLINTNEXTLINE(bugprone-command-processor): the tests type what a user would
        std::system(fmt::format("cd '{}' && '{}' {} > log 2>&1", (*this / "").string(), BBILO_PROGRAM, words).c_str());
    INFO(read("log"));
    REQUIRE((status == 0 || (may_fail && WEXITSTATUS(status) == 3)));
}

void Trial::run(const std::string& flags, bool may_fail) const {
    command("run experiment.toml --out run --set solver.type=bilo $BBILO_TEST_FLAGS " + flags, may_fail);
}

void Trial::check(const std::string& name, const std::vector<double>& means, const std::vector<double>& sds) const {
    const nlohmann::json all = nlohmann::json::parse(read("run/summary.json"));
    double shift = 0;
    double spread = 0;
    for (std::size_t i = 0; i < means.size(); ++i) {
        const auto& entry = all["parameters"].at(means.size() == 1 ? name : fmt::format("{}[{}]", name, i));
        const auto figure = [&](const char* key) -> double { return entry.at(key); };
        shift = std::max(shift, std::abs(figure("mean") - means[i]) / sds[i]);
        spread = std::max(spread, std::abs(figure("sd") / sds[i] - 1));
        CHECK(std::min(figure("ess_bulk"), figure("ess_tail")) >= 400);
        CHECK(figure("rhat") <= 1.02);
    }
    fmt::print("{:<44} {:<3} mean off {:.2f} sd, sd off {:2.0f}%, {:5.1f} s, {:4.0f} MB, {}\n",
               Catch::getResultCapture().getCurrentTestName().substr(0, 44), name, shift, 100 * spread,
               all["seconds"]["total"].get<double>(), all["peak_memory_mb"].get<double>(),
               all["verdict"].get<std::string>());
    std::fflush(stdout);
    INFO(read("log"));
    CHECK(shift <= 0.2);
    CHECK(spread <= 0.15);
}

std::string Trial::summary(const std::string& pointer) const {
    return nlohmann::json::parse(read("run/summary.json")).at(nlohmann::json::json_pointer(pointer)).dump();
}
