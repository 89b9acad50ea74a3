#include "commands/workspace.hpp"

#include "text/table.hpp"

#include <fcntl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cmath>

namespace bbilo {
namespace {

constexpr const char* line_spec = R"toml([model]
domain = { t = [0, 4] }
fields = ["u"]
equations = ["u_t = b"]
conditions = ["u = a at t = 0"]

[parameters]
a = { prior = "normal(0, 10)" }
b = { prior = "normal(0, 10)" }

[[data]]
file = "d.csv"
likelihood = "y ~ normal(u, 0.5)"

[solver]
type = "closed_form"
solutions = ["a + b*t"]
)toml";

constexpr std::array<std::array<double, 2>, 5> line_data{{{3, 7.5}, {0, 1.25}, {1, 2.5}, {4, 8.75}, {2, 5}}};

std::string log_name(const char* stream, pid_t process) {
    return "log/" + std::to_string(process) + stream;
}

}  // namespace

const char* const logistic_spec = R"toml(
parameters = { a.prior = "lognormal(0, 1)", b.prior = "lognormal(0, 1)" }
data = [{ file = "d.csv", likelihood = "y ~ normal(u, 0.5)" }]
[model]
domain = { t = [0, 4] }
fields = ["u"]
equations = ["u_t = b*u*(1 - u/10)"]
conditions = ["u = a at t = 0"]
)toml";

Normal line_at(double weight_of_a, double weight_of_b) {
    double aa = 0.01, ab = 0, bb = 0.01, ay = 0, by = 0;
    for (const auto& [t, y] : line_data) {
        aa += 4;
        ab += 4 * t;
        bb += 4 * t * t;
        ay += 4 * y;
        by += 4 * t * y;
    }
    const double determinant = aa * bb - ab * ab;
    const double for_a = (bb * weight_of_a - ab * weight_of_b) / determinant;
    const double for_b = (aa * weight_of_b - ab * weight_of_a) / determinant;
    return {for_a * ay + for_b * by, std::sqrt(for_a * weight_of_a + for_b * weight_of_b)};
}

Workspace::Workspace() {
    write("e.toml", line_spec);
    std::ostringstream csv;
    csv << "t,y\n";
    for (const auto& [t, y] : line_data) csv << t << ',' << y << '\n';
    write("d.csv", csv.str());
    std::filesystem::create_directory(*this / "log");
}

pid_t Workspace::start(Words words, const Words& settings) const {
    words.insert(words.begin(), program);
    for (const auto& setting : settings) words.insert(words.end(), {"--set", setting});
    std::vector<char*> pointers;
    for (auto& word : words) pointers.push_back(word.data());
    pointers.push_back(nullptr);

    const pid_t process = fork();
    if (process < 0) throw std::runtime_error("cannot fork");
    if (process > 0) return process;
    std::filesystem::current_path(*this / ".");
    dup2(creat(log_name(".out", getpid()).c_str(), 0600), STDOUT_FILENO);
    dup2(creat(log_name(".error", getpid()).c_str(), 0600), STDERR_FILENO);
    if (error_stream >= 0) dup2(error_stream, STDERR_FILENO);
    setenv("TERM", terminal_kind.c_str(), 1);
    setenv("BBILO_PLUGIN_PATH", plugin_path.c_str(), 1);
    const rlimit limit{most_file_bytes, most_file_bytes};
    setrlimit(RLIMIT_FSIZE, &limit);
    execv(program.c_str(), pointers.data());
    _exit(127);
}

Result Workspace::finish(pid_t process) const {
    int status = 0;
    waitpid(process, &status, 0);
    return {WIFEXITED(status) ? WEXITSTATUS(status) : -WTERMSIG(status), read(log_name(".out", process)),
            read(log_name(".error", process))};
}

Result Workspace::run(const std::string& folder, const Words& settings) const {
    return bbilo({"run", "e.toml", "--out", folder}, settings);
}

Words Workspace::codes(const std::string& folder) const {
    Words found;
    for (const Finding& finding : summary(folder).findings) found.push_back(finding.code);
    return found;
}

std::vector<double> Workspace::column(const std::string& file, const std::string& name) const {
    const Table table(*this / file, {.expected = {name}});
    return table.numbers(table.column({name, {}}));
}

void Workspace::replace(const std::string& file, const std::string& from, const std::string& to) const {
    std::string text = read(file);
    write(file, text.replace(text.find(from), from.size(), to));
}

}  // namespace bbilo
