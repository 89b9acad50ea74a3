#include "recovery/trial.hpp"

#include <fmt/core.h>
#include <catch2/catch.hpp>
#include <nlohmann/json.hpp>

#include <cstdlib>
#include <fstream>

namespace {

nlohmann::json read_summary(const std::filesystem::path& folder) {
    return nlohmann::json::parse(std::ifstream(folder / "run" / "summary.json"));
}

}  // namespace

Trial::Trial() {
    std::string name = std::filesystem::temp_directory_path() / "bbilo-trial-XXXXXX";
    REQUIRE(mkdtemp(name.data()) != nullptr);
    folder_ = name;
}

Trial::~Trial() {
    std::error_code ignored;
    if (std::getenv("BBILO_TEST_KEEP") == nullptr) std::filesystem::remove_all(folder_, ignored);
}

void Trial::write(const std::string& name, const std::string& text) const {
    std::ofstream(folder_ / name) << text;
}

void Trial::run(const std::string& flags) const {
    const std::string command =
        fmt::format("cd '{}' && '{}' run experiment.toml --out run --force $BBILO_TEST_FLAGS {} > log 2>&1",
                    folder_.string(), BBILO_COMMAND, flags);
    const int status = std::system(command.c_str());
    std::ifstream log(folder_ / "log");
    INFO(std::string(std::istreambuf_iterator<char>(log), {}));
    REQUIRE(status == 0);
    CHECK(summary("/verdict") != "\"failed\"");
}

void Trial::check(const std::string& name, const std::vector<double>& means, const std::vector<double>& sds) const {
    const nlohmann::json all = read_summary(folder_);
    double shift = 0;
    double spread = 0;
    for (std::size_t i = 0; i < means.size(); ++i) {
        const auto figure = [&](const char* key) -> double {
            const auto& value = all["parameters"].at(name).at(key);
            return value.is_array() ? value.at(i) : value;
        };
        shift = std::max(shift, std::abs(figure("mean") - means[i]) / sds[i]);
        spread = std::max(spread, std::abs(figure("sd") / sds[i] - 1));
        CHECK(std::min(figure("ess_bulk"), figure("ess_tail")) >= 400);
        CHECK(figure("rhat") <= 1.02);
    }
    fmt::print("{:<44} {:<3} mean off {:.2f} sd, sd off {:2.0f}%, {:5.1f} s, {:4.0f} MB, {}, {}\n",
               Catch::getResultCapture().getCurrentTestName().substr(0, 44), name, shift, 100 * spread,
               all["seconds"]["total"].get<double>(), all["peak_memory_mb"].get<double>(),
               all["verdict"].get<std::string>(), folder_.string());
    std::fflush(stdout);
    CHECK(shift <= 0.2);
    CHECK(spread <= 0.15);
}

std::string Trial::summary(const std::string& pointer) const {
    return read_summary(folder_).at(nlohmann::json::json_pointer(pointer)).dump();
}
