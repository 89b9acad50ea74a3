#pragma once

#include <bbilo/network.hpp>
#include <bbilo/problem.hpp>
#include <bbilo/tuning.hpp>

#include <bbilo/basis.hpp>

#include "neural/network_options.hpp"

#include <optional>

namespace bbilo {

/// The `[solver]`, `[network]`, `[finetuner]` and `[optimizer]` tables, with their plugins loaded.
struct Options {
    /// Throws InputError for a combination that cannot work.
    explicit Options(Settings& settings);

    /// Throws InputError for what cannot work with this problem.
    void check(const Problem& problem) const;

    /// Notes each setting that cannot have an effect on this model; and, given the highest rung used, that had none.
    void note_idle(const Model& model, std::optional<std::size_t> rung = {}) const;

    /// True where the first rung moves only the output layer.
    [[nodiscard]] bool starts_with_head() const;

    /// True where the network is one layer of activated units, which can be trained by growth.
    [[nodiscard]] bool shallow() const;

    /// True where nothing about a network is prescribed, so that the local head serves.
    [[nodiscard]] bool free() const;

    /// True where `basis` is left out, or spells out its default, as a run's stored spec does.
    [[nodiscard]] bool usual_basis() const;

    /// True where the solver's features are stored as numbers: on a lattice, or with the `grid` encoding.
    [[nodiscard]] bool stores(const Model& model) const { return model.on_lattice() || network.encoding.stored; }

    /// A constraint's residual as a network in training meets it.
    [[nodiscard]] Expr trained_residual(const Model& model, const Expr& residual) const;

    std::optional<double> tolerance;
    double gradient_weight = 0;
    std::optional<double> collocation;
    bool differences = false;
    bool pretrain_with_reference = true;
    bool pretrain_at_init = false;
    std::optional<std::size_t> pretrain_steps;
    bool lift = false;
    bool audit = true;

    kinds::basis::Product basis;  ///< Of the local head
    NetworkOptions network;
    FineTuner rungs;
    Optimizer least_squares;  ///< For the head
    Optimizer descent;        ///< For the other rungs
    Optimizer first_order;    ///< In place of a `descent` that yields
    Settings settings;
};

}  // namespace bbilo
