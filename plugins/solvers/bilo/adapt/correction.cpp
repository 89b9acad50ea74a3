#include "bilo/adapt/correction.hpp"

namespace bbilo {

std::vector<double> probe_values(const Head& head) {
    std::vector<double> values(probe_count(head.problem()));
    Readouts(head.formulation(), head.system.bases()).read(head.theta, span_of(head.weights), values);
    return values;
}

void correct(Head& head, std::span<const double> exact) {
    auto formulation = std::make_shared<Formulation>(head.formulation());
    formulation->correction.resize(exact.size());
    view(formulation->correction) += const_view(exact) - const_view(probe_values(head));
    head.system = {std::move(formulation), std::move(head.system.slabs())};
}

}  // namespace bbilo
