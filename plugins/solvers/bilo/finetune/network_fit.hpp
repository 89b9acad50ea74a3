#pragma once

#include "bilo/finetune/validation_set.hpp"
#include "bilo/options/options.hpp"
#include "neural/network.hpp"

namespace bbilo {

/// What all the fits of one network have in common. The validation set must outlive it.
struct FitOptions {
    FitOptions(const Options& options, const ValidationSet& validation, Budget budget);

    [[nodiscard]] const Model& model() const { return validation.problem().model; }
    [[nodiscard]] const Axes& axes() const { return validation.guide().axes; }

    const Options& options;
    const ValidationSet& validation;
    Budget budget;
    std::shared_ptr<const Formulation> equations;
    std::shared_ptr<const Formulation> matching;  ///< Each field equals a column
};

/// The head on a network's last hidden layer. Head weights hold the constant's and the units' for each field in turn.
struct NetworkFit {
    /// The head's weights for the units as they are, one column a field.
    [[nodiscard]] Matrix unmixed() const;
    [[nodiscard]] Slab& slab() { return head.system.slabs().front(); }
    [[nodiscard]] const Slab& slab() const { return head.system.slabs().front(); }

    Network network;
    Resolution resolution;
    Matrix mix;  ///< Empty, or a lower triangle L: the features are then mixed by inverse(L') to be about orthonormal
    Head head;
};

std::shared_ptr<const Basis> last_layer_basis(const Model& model, const Network& network, const Matrix& mix);

/// Solves at the mode, starting from the outputs that come nearest to the validation set's fields.
NetworkFit fit_network(const FitOptions& options, Network network, const Resolution& resolution);

/// Unmixed, balanced and not solved, with these weights for its first features and `like`'s theta and scales.
NetworkFit place_network(const FitOptions& options, Network network, const Resolution& resolution,
                         const NetworkFit& like);

/// The mean of each output that gives the validation set's fields through the spec's transform, then their spreads.
std::vector<double> output_statistics(const FitOptions& options, const Network& network, const Resolution& resolution);

}  // namespace bbilo
