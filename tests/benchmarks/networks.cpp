// What training a network costs, on one thread. Run it from the project's root. It prints a name and a figure a line.
#include "bilo/finetune/local_operator.hpp"
#include "bilo/finetune/network_spec.hpp"
#include "experiment/experiment.hpp"

#include <cblas.h>
#include <fmt/core.h>
#include <malloc.h>

#include <ctime>

using namespace bbilo;

namespace {

double now() {
    timespec time{};
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return static_cast<double>(time.tv_sec) + 1e-9 * static_cast<double>(time.tv_nsec);
}

/// The median seconds of each job. They take turns, so that a slow spell of the machine meets them all.
std::vector<double> seconds(const std::vector<std::function<void()>>& jobs) {
    std::vector<std::vector<double>> times(jobs.size());
    for (const double end = now() + 1.5; now() < end || times.front().size() < 5;) {
        for (std::size_t j = 0; j < jobs.size(); ++j) {
            const double start = now();
            jobs[j]();
            times[j].push_back(now() - start);
        }
    }
    std::vector<double> medians;
    for (auto& own : times) {
        std::ranges::sort(own);
        medians.push_back(own[own.size() / 2]);
    }
    return medians;
}

double allocated() {
    const auto heap = mallinfo2();
    return static_cast<double>(heap.uordblks + heap.hblkhd);
}

/// Example 1's local operator on its 51 points, and an optimizer on the weights that a fine-tuner moves.
struct Training {
    Training(int width, int depth, const std::string& finetuner)
        : experiment(read_spec("configs/paper/example1.toml", {"finetuner.type=" + finetuner})),
          options(table_of(experiment)),
          local(operator_of(width, depth)),
          moving(local.network, options.rungs.front()),
          engine(make_engine(local.network, moving, false)),
          loss(experiment.problem, local, *engine),
          adam(options.descent.start(moving.size())) {
        Random random(1);
        weights = moving.start(local.network, random);
    }

    static Options table_of(const Experiment& experiment) {
        Settings table = Settings(experiment.spec).table("solver");
        return Options(table);
    }

    [[nodiscard]] LocalOperator operator_of(std::size_t width, std::size_t depth) const {
        const Model& model = experiment.problem.model;
        const NetworkSpec spec{width, depth, Activation::tanh, linear_axes(model), {0.6}, {1}};
        LocalOperator made{spec.build(experiment.problem, options, 1),
                           Outputs(model, options.network.transforms),
                           directions_of(model),
                           {0.1}};
        Random random(1);
        made.network.randomise(random);
        for (Constraint constraint : constraints_of(model)) {
            constraint.residual = made.outputs.express(constraint.residual);
            made.row_weights.push_back(
                made.blocks.emplace_back(collocate(model, spec.axes, constraint, {{51}})).measure);
        }
        return made;
    }

    void step() {
        loss.set_theta(std::array{0.6});
        adam->minimise(loss, weights, {.most_iterations = 1, .unchecked = true});
    }

    Experiment experiment;
    Options options;
    LocalOperator local;
    Moving moving;
    std::unique_ptr<Engine> engine;
    LocalLoss loss;
    std::unique_ptr<Descent> adam;
    std::vector<double> weights;
};

/// Forward and backward with u, u_x and u_xx and their tangents, as a share of SGEMM's rate on a large square.
double share_of_blas(int width) {
    constexpr std::size_t points = 4096;
    constexpr int side = 1024;
    const Training training(width, 4, "full");
    const Network& network = training.local.network;
    const Streams streams(std::array<Order, 1>{Order{2}}, 1);
    const auto pass = training.engine->pass(streams, points);
    const std::size_t rows = points * streams.size();
    std::vector<double> inputs(rows * network.inputs.size());
    Random random(2);
    for (double& value : inputs) value = random.normal();
    std::vector<double> outputs(rows);
    std::vector<double> gradient(training.moving.size());
    double operations = 0;
    for (const Layer& layer : network.layers)
        operations += (layer.first == 0 ? 4.0 : 6.0) * rows * layer.shape.inputs * layer.shape.outputs;

    const std::vector<float> square(std::size_t{side} * side, 1);
    std::vector<float> product(square.size());
    const auto times = seconds({[&] {
                                    pass->forward(inputs, outputs);
                                    pass->backward(outputs, gradient);
                                },
                                [&] {
                                    cblas_sgemm(CblasColMajor, CblasNoTrans, CblasNoTrans, side, side, side, 1,
                                                square.data(), side, square.data(), side, 0, product.data(), side);
                                }});
    return operations / times[0] / (2.0 * side * side * side / times[1]);
}

}  // namespace

int main() {
    Training baseline(128, 3, "full");
    fmt::print("adam_step_ms {:.3f}\n", 1e3 * seconds({[&] { baseline.step(); }}).front());
    for (const int width : {128, 256, 512}) fmt::print("share_of_blas_{} {:.3f}\n", width, share_of_blas(width));

    const double empty = allocated();
    Training lora(512, 6, "lora");
    lora.step();
    const double with_lora = allocated();
    Training full(512, 6, "full");
    full.step();
    fmt::print("lora_memory {:.3f}\n", (with_lora - empty) / (allocated() - with_lora));
    const auto times = seconds({[&] { lora.step(); }, [&] { full.step(); }});
    fmt::print("lora_time {:.3f}\n", times[0] / times[1]);
}
