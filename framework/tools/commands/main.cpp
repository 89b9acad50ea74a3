#include <bbilo/solver.hpp>

#include "commands/commands.hpp"
#include "commands/sweep.hpp"
#include "run/address_space.hpp"
#include "run/interrupt.hpp"
#include "run/machine.hpp"

#include <CLI/CLI.hpp>

#include <csignal>
#include <cstdio>
#include <functional>
#include <map>

namespace bbilo {
namespace {

using Command = std::function<int(const Arguments&)>;

class CommandLine {
public:
    CommandLine() {
        app_.set_version_flag("--version", "bbilo " BBILO_VERSION);
        app_.footer(
            "`bbilo COMMAND --help` says more.\n"
            "Exit status: 0 done, 2 bad input, 3 the run failed or ran out of time, 130 interrupted, 1 anything else.");
        app_.require_subcommand(0, 1);
        add_running();
        add_sweeping();
        add_reading();
        add_reporting();
        add_modelling();
    }

    int run(int count, char** words) {
        if (count > 1 && words[1][0] != '-' && !commands_.contains(words[1])) {
            std::vector<std::string> names;
            names.reserve(commands_.size());
            for (const auto& [name, command] : commands_) names.push_back(name);
            throw InputError({"bbilo"},
                             "unknown command '" + std::string(words[1]) + "'" + suggestion(words[1], names));
        }
        try {
            app_.parse(count, words);
        } catch (const CLI::ParseError& error) {
            return app_.exit(error) == 0 ? status::done : status::bad_input;
        }
        if (app_.get_subcommands().empty()) {
            std::fputs(app_.help().c_str(), stderr);
            return status::bad_input;
        }
        const std::string name = app_.get_subcommands().front()->get_name();
        const bool solves = name != "summary" && name != "new" && name != "plugins";
        if (solves) reserve_threads(arguments_.threads.value_or(usable_cores()));
        return commands_.at(name)(arguments_);
    }

private:
    CLI::App& add(const char* name, Command command, const char* purpose, const std::string& example) {
        commands_[name] = std::move(command);
        return *app_.add_subcommand(name, purpose)->footer("Example:\n  bbilo " + std::string(name) + " " + example);
    }

    /// CLI11 would read a path through a stream, which treats quotes and spaces in its own way.
    static CLI::Option* add_path(CLI::App& command, const char* name, std::filesystem::path& path,
                                 const char* meaning) {
        const auto assign = [&path](const std::string& text) { path = text; };
        return command.add_option_function<std::string>(name, assign, meaning)->type_name("PATH");
    }

    static void add_count(CLI::App& command, const char* name, std::optional<std::size_t>& count, int least, int most,
                          const char* meaning) {
        const auto assign = [&count](const int& value) { count = value; };
        command.add_option_function<int>(name, assign, meaning)
            ->check(CLI::Range(least, most).description(""))
            ->type_name("N");
    }

    void add_spec(CLI::App& command) {
        add_path(command, "SPEC", arguments_.spec, "The experiment, a TOML file")->required();
        command.add_option("--set", arguments_.assignments, "Override a setting, as in network.width=64; repeatable")
            ->type_name("KEY=VALUE")
            ->allow_extra_args(false);
    }

    void add_folder(CLI::App& command) { add_path(command, "DIR", arguments_.folder, "A run folder")->required(); }

    void add_threads(CLI::App& command, const char* meaning = "Threads; by default, the cores that are allowed") {
        add_count(command, "--threads", arguments_.threads, 1, 4096, meaning);
    }

    void add_running() {
        auto& run = add("run", run_command, "Infer the unknowns of an experiment, and write a run folder",
                        "experiment.toml --out runs/first --set sampler.draws=1000");
        add_spec(run);
        add_path(run, "--out", arguments_.out, "The run folder; by default, a new one under runs/");
        run.add_flag("--force", arguments_.force, "Replace the run that --out holds");
        add_threads(run);

        auto& resume = add("resume", resume_command, "Finish an interrupted run, or lengthen a finished one",
                           "runs/first --draws 4000");
        add_folder(resume);
        add_count(resume, "--draws", arguments_.draws, 1, most_draws, "Go on to this many draws a chain");
        add_threads(resume, "Threads; by default, as many as the run had");
        for (auto* command : {&run, &resume}) {
            command->add_option("--checkpoint-every", arguments_.checkpoint_seconds, "Seconds between saves (20)")
                ->check(CLI::Range(0.0, 1e9).description(""))
                ->type_name("S");
            add_time_limit(*command);
        }
    }

    void add_time_limit(CLI::App& command) {
        const auto assign = [this](const double& seconds) {
            if (!(seconds > 0)) throw InputError({"--max-seconds"}, "this must be a positive number of seconds");
            arguments_.max_seconds = seconds;
        };
        command.add_option_function<double>("--max-seconds", assign, "Save and stop after this long, with status 3")
            ->type_name("S");
    }

    void add_sweeping() {
        const auto command = [this](const Arguments&) { return sweep_command(sweep_); };
        auto& sweep = add("sweep", command, "Run a grid of experiments, or what is missing of it",
                          "widths.toml --out runs/widths --jobs 4");
        add_path(sweep, "SWEEP", sweep_.file, "The sweep, a TOML file")->required();
        add_path(sweep, "--out", sweep_.out, "The sweep's folder");
        sweep.add_option("--engine", sweep_.engine, "The plugin that runs the jobs: local (the default) or slurm")
            ->type_name("NAME");
        add_count(sweep, "--jobs", sweep_.jobs, 1, 100'000, "Runs at a time; by default, one for each core");
        sweep.add_flag("--dry-run", sweep_.dry_run, "Check and list the points, and run nothing");
    }

    void add_reading() {
        auto& summary = add("summary", summary_command, "Print a run's posterior table and its verdict", "runs/first");
        add_folder(summary);
        summary.add_flag("--json", arguments_.json, "Print summary.json instead");

        auto& predict = add("predict", predict_command, "Write the posterior mean, sd and quantiles of an expression",
                            "runs/first --of '-D*u_x' --out flux.csv");
        add_folder(predict);
        predict
            .add_option("--of", arguments_.expression,
                        "An expression in fields, functions and parameters; a .vtu file has every field by default")
            ->type_name("EXPR");
        add_path(predict, "--points", arguments_.points,
                 "A table with a column for each coordinate; by default, a grid");
        add_path(predict, "--out", arguments_.out,
                 "The CSV file to write, - for standard output, or a .vtu file for ParaView")
            ->required();
        add_count(predict, "--draws", arguments_.draws, 2, most_draws,
                  "The most draws to use (2000, or 400 for a .vtu file)");
        add_threads(predict);
    }

    void add_reporting() {
        add_folder(add("report", report_command, "Write a run's report.html again", "runs/first"));

        auto& compare = add("compare", compare_command, "Set the posteriors, accuracy and cost of runs side by side",
                            "runs/reference runs/bilo --out comparison.html");
        const auto assign = [this](const std::vector<std::string>& words) {
            arguments_.folders.assign(words.begin(), words.end());
        };
        compare.add_option_function<std::vector<std::string>>("DIR", assign, "Run folders; the first is the baseline")
            ->required()
            ->expected(2, -1)
            ->type_name("PATH");
        add_path(compare, "--out", arguments_.out, "Also write a page, to this .html file");
    }

    void add_modelling() {
        auto& start =
            add("new", new_command, "Start a folder with an experiment or a plugin that runs", "experiment rod");
        start.add_option("KIND", arguments_.kind, "experiment, model, architecture, finetuner or sampler")->required();
        add_path(start, "NAME", arguments_.folder, "The folder to make")->required();

        add_spec(add("check", check_command, "Read an experiment and its data, and print what was understood",
                     "experiment.toml"));

        auto& simulate = add("simulate", simulate_command, "Write a data table with observations drawn from the model",
                             "experiment.toml --at D=500 --at sigma=1e-4 --out synthetic.csv");
        add_spec(simulate);
        simulate
            .add_option("--at", arguments_.values,
                        "True values. A parameter defaults to its init. A function takes a list of coefficients, "
                        "as in g=[0.5,-1], and defaults to a draw from its prior")
            ->type_name("NAME=VALUE");
        add_path(simulate, "--out", arguments_.out, "The CSV file to write, or - for standard output")->required();
        add_count(simulate, "--data", arguments_.data, 0, 1 << 20, "Which [[data]] table, from 0 (0)");
        simulate.add_flag("--force", arguments_.force, "Let --out replace a file that the experiment reads");
        add_threads(simulate);

        add("plugins", plugins_command, "List the plugins, or the settings of one", "nuts")
            .add_option("NAME", arguments_.plugin, "The plugin to describe");
    }

    static constexpr int most_draws = 1'000'000'000;

    CLI::App app_{"Bayesian inference for differential equations", "bbilo"};
    std::map<std::string, Command> commands_;
    Arguments arguments_;
    SweepArguments sweep_;
};

[[gnu::used, gnu::section(".preinit_array")]] const auto before_libraries = prepare_address_space;

int complain(const std::string& message, int status) {
    std::fprintf(stderr, "%s\n", message.c_str());
    return status;
}

}  // namespace
}  // namespace bbilo

int main(int count, char** words) {
    using namespace bbilo;
    std::signal(SIGXFSZ, SIG_IGN);  // A limit on file size is then an error from write, like a full disk
    try {
        const int result = CommandLine().run(count, words);
        if (std::fflush(stdout) != 0) return complain("bbilo: cannot write to standard output", status::error);
        return result;
    } catch (const InputError& error) {
        return complain(error.what(), status::bad_input);
    } catch (const SolverError& error) {
        return complain(error.what(), status::failed);
    } catch (const Interrupted&) {
        return stop_status();
    } catch (const std::bad_alloc&) {
        return complain("bbilo: out of memory; use fewer draws, chains or rows, or a smaller network", status::error);
    } catch (const std::exception& error) {
        return complain("bbilo: " + std::string(error.what()), status::error);
    }
}
