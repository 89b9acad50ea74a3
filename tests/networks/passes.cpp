// Derivative streams and their adjoints, against finite differences.
#include "neural/batch.hpp"
#include "neural/bulk.hpp"
#include "neural/collocation.hpp"
#include "neural/network_options.hpp"
#include "neural/outputs.hpp"

#include <fmt/core.h>
#include <catch2/catch.hpp>

using namespace bbilo;

namespace {

/// A small network of x, t and one parameter.
struct Subject {
    Subject(const std::string& architecture, const std::string& activation, bool with_theta)
        : network(build(architecture, activation, with_theta)) {
        Random random(3);
        network.randomise(random);
        for (double& weight : network.weights) weight += 0.2 * random.normal();
    }

    Network build(const std::string& architecture, const std::string& activation, bool with_theta) {
        problem.model.coordinate("x", 0, 2);
        problem.model.coordinate("t", -1, 3);
        problem.model.field("u");
        const Expr k = problem.model.parameter("k");
        problem.parameters.push_back({"k"});
        directions = {*k.symbol()};
        const NetworkOptions options(Settings::parse(
            fmt::format("type = '{}'\nactivation = '{}'\nencoding = {{ type = 'fourier', features = 2, scale = 1 }}",
                        architecture, activation)));
        Axes axes = linear_axes(problem.model);
        axes[0] = Axis(axes[0].coordinate(), {{0.3, 0.2, 0.4}});
        std::vector<Expr> inputs = coordinate_inputs(problem.model, axes, options.encoding, 1);
        if (with_theta) inputs.push_back(k / 2);
        return {options.architecture.wiring, 6, 2, options.architecture.activation.value(), inputs, 1};
    }

    Vector evaluate(const Expr& e, const Points& points, double k) {
        const auto engine = make_engine(network, Moving(network, every_weight()), true);
        Batch batch(problem, network, directions, *engine, {{e, &points}});
        batch.set_theta(std::array{k});
        batch.evaluate();
        return const_view(batch.site(0).values());
    }

    Problem problem;
    std::vector<Symbol> directions;
    Network network;
};

Rung rung_of(const std::string& name) {
    return load_named<kinds::finetuner>({name, {}}, Settings::parse("rank = 2")).front();
}

}  // namespace

TEST_CASE("each stream is the derivative of the one below it") {
    const auto architecture = GENERATE(as<std::string>{}, "mlp", "residual", "modified_mlp");
    const auto activation = GENERATE(as<std::string>{}, "tanh", "sin", "softplus");
    CAPTURE(architecture, activation);
    Subject subject(architecture, activation, true);
    const Points points = scatter(subject.problem.model, 5);
    const Expr x = subject.problem.model.coordinates()[0];
    const Expr t = subject.problem.model.coordinates()[1];
    const Expr u = field_sample(0);
    const double h = 1e-5;

    for (const Expr& e : {u, diff(u, x), diff(u, x, t), diff(u, x, x, x)}) {
        for (const Expr& along : {x, t}) {
            const Vector slope = subject.evaluate((shift(e, along, h) - shift(e, along, -h)) / (2 * h), points, 0.7);
            CHECK(subject.evaluate(diff(e, along), points, 0.7).isApprox(slope, 1e-6));
        }
        const Vector slope = (subject.evaluate(e, points, 0.7 + h) - subject.evaluate(e, points, 0.7 - h)) / (2 * h);
        CHECK(subject.evaluate(total_derivative(e, subject.directions, 0, 1), points, 0.7).isApprox(slope, 1e-6));
    }
}

TEST_CASE("frozen features give what the trained network gives") {
    Subject subject(GENERATE(as<std::string>{}, "mlp", "residual", "modified_mlp"), "tanh", false);
    const Points points = scatter(subject.problem.model, 7);
    const std::vector<Order> orders{{2, 1}};
    const Streams streams(orders);
    const Matrix features = Features(subject.network, points, {}, streams).at(0, 7);
    const Vector direct = features.middleCols(streams.find({orders[0]}) * 6, 6) *
                          subject.network.matrix(subject.network.layers.size() - 1);
    CHECK(direct.isApprox(subject.evaluate(field_sample(0, orders[0]), points, 0), 1e-12));
}

TEST_CASE("the backward pass gives the gradient in the moving weights") {
    const auto architecture = GENERATE(as<std::string>{}, "mlp", "residual", "modified_mlp");
    const auto finetuner = GENERATE(as<std::string>{}, "full", "lora", "head");
    const auto activation = GENERATE(as<std::string>{}, "tanh", "sin", "softplus");
    CAPTURE(architecture, finetuner, activation);
    Subject subject(architecture, activation, true);
    const Points points = scatter(subject.problem.model, 173);  // Several chunks, and the last is not full
    const Expr residual =
        field_sample(0, {2, 0}) * Expr(subject.directions[0]) + field_sample(0) * field_sample(0, {0, 1});
    const Expr change = total_derivative(residual, subject.directions, 0, 1);

    const Moving moving(subject.network, rung_of(finetuner));
    const auto engine = make_engine(subject.network, moving, true);
    Batch batch(subject.problem, subject.network, subject.directions, *engine,
                {{residual * residual + change * change, &points}});
    batch.set_theta(std::array{0.7});
    const auto loss = [&](const Vector& weights) {
        engine->set_weights(span_of(weights));
        batch.evaluate();
        return const_view(batch.site(0).values()).sum();
    };

    Random random(5);
    Vector weights = const_view(moving.start(subject.network, random));
    Vector direction(weights.size());
    for (double& weight : weights) weight += 0.1 * random.normal();
    for (double& step : direction) step = 1e-6 * random.normal();
    const double difference = (loss(weights + direction) - loss(weights - direction)) / 2;
    const double here = loss(weights);
    Vector gradient(weights.size());
    batch.seed(0, std::vector(points.count, 1.0));
    batch.backward(span_of(gradient));
    CHECK(gradient.dot(direction) == Approx(difference).epsilon(1e-6));

    Matrix shares = Matrix::Zero(weights.size(), points.count);
    batch.seed(0, std::vector(points.count, 1.0));
    batch.backward_each({{0, 0}}, shares);
    const auto each = [&](const Vector& moved) {
        loss(moved);
        return Vector(const_view(batch.site(0).values()));
    };
    const Vector differences = (each(weights + direction) - each(weights - direction)) / 2;
    CHECK((shares.transpose() * direction).isApprox(differences, 1e-6));

    subject.network = moving.merged(subject.network, span_of(weights));
    CHECK(subject.evaluate(residual * residual + change * change, points, 0.7).sum() == Approx(here).epsilon(1e-10));
}

TEST_CASE("a pass too large to keep its activations gives the gradient of a small one") {
    Subject subject("modified_mlp", "tanh", true);
    const Moving moving(subject.network, rung_of(GENERATE(as<std::string>{}, "full", "lora")));
    const auto engine = make_engine(subject.network, moving, true);
    Random random(5);
    std::vector<double> weights = moving.start(subject.network, random);
    for (double& weight : weights) weight += 0.1 * random.normal();
    engine->set_weights(weights);
    const auto mean_gradient = [&](const Points& points) {
        Batch batch(subject.problem, subject.network, subject.directions, *engine, {{field_sample(0, {2}), &points}});
        batch.set_theta(std::array{0.7});
        batch.evaluate();
        batch.seed(0, std::vector(points.count, 1.0 / static_cast<double>(points.count)));
        Vector gradient(weights.size());
        batch.backward(span_of(gradient));
        return gradient;
    };

    const Points few = scatter(subject.problem.model, 173);
    double bytes_a_point = 0;
    for (const auto& step : subject.network.circuit.steps()) bytes_a_point += 3.0 * sizeof(double) * step.width;
    Points many = few;
    for (; bytes_a_point * many.count < 1.1 * most_activation_bytes; many.count += few.count) {
        for (std::size_t a = 0; a < 2; ++a)
            std::ranges::copy(few.coordinates[a], std::back_inserter(many.coordinates[a]));
    }
    CHECK(mean_gradient(many).isApprox(mean_gradient(few), 1e-9));
}

TEST_CASE("a Gram matrix of any shape is the product that BLAS gives") {
    for (const auto& [rows, columns] : {std::pair{1, 1}, {13, 5}, {389, 31}, {50, 345}}) {
        const Matrix a = Matrix::Random(rows + 3, columns);
        Matrix gram = Matrix::Ones(columns, columns);
        add_gram(a.topRows(rows), gram, -2);
        Matrix expected = Matrix::Ones(columns, columns);
        expected.triangularView<Eigen::Lower>() -= 2 * inner_product(a.topRows(rows), a.topRows(rows));
        CHECK(gram.isApprox(expected, 1e-13));
    }
}
