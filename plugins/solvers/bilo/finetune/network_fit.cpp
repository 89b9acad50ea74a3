#include "bilo/finetune/network_fit.hpp"

#include "bilo/options/thresholds.hpp"

#include <algorithm>

namespace bbilo {
namespace {

std::vector<Constraint> matching_constraints(std::size_t fields) {
    std::vector<Constraint> constraints;
    constraints.reserve(fields);
    for (std::size_t f = 0; f < fields; ++f)
        constraints.push_back({field_sample(f) - Expr(Symbol{Symbol::Kind::column, f})});
    return constraints;
}

Eigen::Map<const Matrix> matrix_of(const FeatureBlock& block, const Points& points) {
    const auto count = static_cast<Index>(points.count);
    return {block.values->data(), count, std::ssize(*block.values) / count};
}

/// Normal equations resolve seven digits of a basis, and after this first pass thirteen, which equations with fast
/// growth need. It weighs the derivatives that the equations use.
Matrix whitening(const FitOptions& options, const Basis& plain, const Resolution& resolution) {
    std::vector<Order> orders(1);
    for (const Constraint& equation : options.model().equations()) {
        for (const Symbol& sample : symbols(equation.residual, Symbol::Kind::field)) {
            if (std::ranges::count(orders, sample.order) == 0) orders.push_back(sample.order);
        }
    }
    const Block block = collocate(options.model(), options.axes(), {}, resolution);
    const std::vector<FeatureBlock> features = plain.features(0, block.points, {}, orders);
    Matrix gram = Matrix::Zero(plain.width(), plain.width());
    for (std::size_t k = 0; k < orders.size(); ++k) {
        Vector weights = block.measure.cwiseSqrt().cwiseProduct(options.validation.guide().causal.at(block.points));
        for (Index i = 0; i < weights.size(); ++i)
            weights[i] /= std::pow(slow_wavenumber(options.axes()[0], block.points.coordinates[0][i]), orders[k][0]);
        add_gram(weights.asDiagonal() * matrix_of(features[k], block.points), gram);
    }
    for (double ridge = thresholds::ridge; ridge < 1; ridge *= 10) {
        Matrix factor = gram;
        factor.diagonal() *= 1 + ridge;
        // The constant stays the constant 1.
        if (factorise(factor)) return Matrix(factor.triangularView<Eigen::Lower>()) / factor(0, 0);
    }
    return {};
}

/// The network's outputs at points spread over the domain, one column a field.
Matrix outputs_of(const FitOptions& options, const Head& head) {
    const Basis& basis = *head.system.slabs().front().basis();
    const Points points = spread_over(options.model(), options.axes());
    return product(matrix_of(basis.features(0, points, {}, std::array<Order, 1>{}).front(), points),
                   head.weights.reshaped(basis.width(), options.model().fields().size()));
}

void solve(const FitOptions& options, Head& head) {
    const double before = head.system.work();
    head.solve();
    options.budget.draw(head.system.work() - before);
}

/// The head whose fields come nearest to the validation set's.
Head imitate(const FitOptions& options, const std::shared_ptr<const Basis>& basis, const Resolution& resolution,
             bool mixed) {
    const Head& teacher = options.validation.solved().head;
    const Guide& guide = options.validation.guide();
    std::vector<Block> blocks = place_rows(*options.matching, options.validation.basis(), guide.axes, resolution, true);
    for (Block& block : blocks) {
        const Matrix fields = fields_at(teacher, block.points);
        for (const Vector field : fields.colwise()) block.points.columns.push_back(to_vector(field));
    }
    // Not from zero, where a transform such as m^2 has no slope.
    Matrix constant = Matrix::Zero(basis->width(), std::ssize(guide.scales));
    constant.row(0).setOnes();
    Head head = global_head(options.matching, basis, blocks, teacher.theta, constant.reshaped());
    balance(head, guide, guide.scales, mixed);
    solve(options, head);
    if (options.matching->outputs.plain()) return head;
    balance(head, guide, scales_of(outputs_of(options, head), guide.scales), mixed);
    solve(options, head);
    return head;
}

Head equations_head(const FitOptions& options, const std::shared_ptr<const Basis>& basis, const Resolution& resolution,
                    const Head& like, Vector weights, bool mixed) {
    Head head =
        global_head(options.equations, basis, place_rows(*options.equations, *basis, options.axes(), resolution),
                    like.theta, std::move(weights));
    balance(head, options.validation.guide(), like.system.slabs().front().scales, mixed);
    return head;
}

}  // namespace

FitOptions::FitOptions(const Options& options, const ValidationSet& validation, Budget budget)
    : options(options), validation(validation), budget(std::move(budget)) {
    const Outputs outputs(model(), options.network.transforms);
    equations = std::make_shared<const Formulation>(validation.method(), constraints_of(model()), outputs);
    matching = std::make_shared<const Formulation>(validation.method(), matching_constraints(model().fields().size()),
                                                   outputs);
}

Matrix NetworkFit::unmixed() const {
    const auto size = static_cast<Index>(network.features()) + 1;
    Matrix columns = head.weights.reshaped(size, head.weights.size() / size);
    if (mix.size() > 0) solve_triangular(mix, Form::transposed, columns);
    return columns;
}

std::shared_ptr<const Basis> last_layer_basis(const Model& model, const Network& network, const Matrix& mix) {
    State state = save_network(network);
    state["mix"] = to_vector(mix);
    return load_named<kinds::basis>({"last_layer", {}},
                                    Settings())({model, domain_plugin(model)(model, {}), state, network.inputs});
}

NetworkFit fit_network(const FitOptions& options, Network network, const Resolution& resolution) {
    auto basis = last_layer_basis(options.model(), network, {});
    // In one coordinate a basis is small enough to whiten.
    const Matrix mix = options.axes().size() == 1 ? whitening(options, *basis, resolution) : Matrix();
    const bool mixed = mix.size() > 0;
    if (mixed) basis = last_layer_basis(options.model(), network, mix);
    const Head start = imitate(options, basis, resolution, mixed);
    Head head = equations_head(options, basis, resolution, start, start.weights, mixed);
    solve(options, head);
    if (!head.solved) head.weights = start.weights;
    return {std::move(network), resolution, mix, std::move(head)};
}

NetworkFit place_network(const FitOptions& options, Network network, const Resolution& resolution,
                         const NetworkFit& like) {
    const auto basis = last_layer_basis(options.model(), network, {});
    const Matrix known = like.unmixed();
    Matrix weights = Matrix::Zero(basis->width(), known.cols());
    weights.topRows(known.rows()) = known;
    return {std::move(network),
            resolution,
            {},
            equations_head(options, basis, resolution, like.head, weights.reshaped(), false)};
}

std::vector<double> output_statistics(const FitOptions& options, const Network& network, const Resolution& resolution) {
    const Guide& guide = options.validation.guide();
    std::vector<double> means = guide.means;
    std::vector<double> scales = guide.scales;
    if (!options.matching->outputs.plain()) {
        const Matrix outputs =
            outputs_of(options, imitate(options, last_layer_basis(options.model(), network, {}), resolution, false));
        means = to_vector(outputs.colwise().mean());
        scales = scales_of(outputs, scales);
    }
    means.insert(means.end(), scales.begin(), scales.end());
    return means;
}

}  // namespace bbilo
