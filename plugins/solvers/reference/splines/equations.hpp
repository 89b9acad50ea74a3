#pragma once

#include "band.hpp"
#include "blocks.hpp"
#include "expression/tape.hpp"

namespace bbilo::reference {

/// One time step; or the whole of a steady problem.
struct Slab {
    double start = 0;
    double length = 1;
    std::vector<std::unique_ptr<FunctionSample>> functions;  ///< The samples that vary in time, at its stages
    std::vector<double> known;                               ///< Each term that depends on time alone, at its stages
};

/// For each order of time derivative, a value for each coefficient at each stage; the stages run fastest.
using Derivatives = std::vector<std::vector<double>>;

/// The discrete equations of one slab, with their derivatives. They are compiled once: terms and functions of time
/// enter as if they were fields, so that the same code serves every slab.
class Equations {
public:
    /// Without `time`, every coordinate is as in the blocks' points.
    Equations(const Problem& problem, const Space& space, const std::vector<Block>& blocks,
              const std::optional<Coordinate>& time, std::vector<double> nodes);

    [[nodiscard]] const std::vector<Extent>& extents() const { return extents_; }

    /// Whether the equations are affine in the fields; whether their slopes in them use time, and theta; and whether
    /// they use theta at all.
    struct Traits {
        bool linear = true;
        bool timed_slopes = false;
        bool uncertain_slopes = false;
        bool uncertain = false;
    };
    [[nodiscard]] const Traits& traits() const { return traits_; }

    /// The work of one evaluation, and of one assembly, in the units of Budget.
    [[nodiscard]] double evaluation_work() const { return evaluation_work_; }
    [[nodiscard]] double assembly_work() const { return assembly_work_; }

    /// That of compiling them, and of the slabs so far.
    [[nodiscard]] double setup_work() const { return setup_work_; }

    Slab slab(double start, double length);

    /// The same in place, which allocates only for unknown functions of time.
    void place(Slab& slab, double start, double length);

    /// `theta` and the slab must live until the next are set.
    void set_theta(std::span<const double> theta);
    void enter(const Slab& slab);

    void evaluate(const Derivatives& x, std::span<double> residual);

    /// The members below work at the last evaluation. `chain[j]` is the derivative of x[j] in x[0] over the stages.
    void assemble(const Derivatives& chain, Band& jacobian);

    /// Adds weights' * the derivative: in theta to `gradient`, and in each x[j] but the first to `by_x`.
    void pullback(std::span<const double> weights, Derivatives& by_x, std::span<double> gradient);

    /// The change of the residual with theta and with each x[j] but the first.
    void tangent(std::span<const double> direction, const Derivatives& x_change, std::span<double> change);

private:
    struct FieldInput {
        std::size_t sample = 0;
        std::size_t time_order = 0;
        Sampling sampling;
    };

    struct FunctionInput {
        std::size_t sample = 0;
        Symbol symbol;
        std::size_t in_slab = 0;
    };

    struct Part {
        Pointwise pointwise;
        Sampling rows;  ///< From the rows to the points: it gathers weights, and its transpose scatters residuals
        std::vector<FieldInput> fields;
        std::vector<FunctionInput> functions;
        std::vector<std::pair<std::size_t, std::size_t>> known;  ///< A sample, and the term of time that it stands for
        Points points;                                           ///< At every stage
    };

    void add_part(const Space& space, const Block& block);
    Expr with_time_as_input(const Expr& residual, std::size_t index);
    [[nodiscard]] double stage_time(const Slab& slab, std::size_t stage) const;
    void note_traits(const Expr& residual, std::size_t components);
    void count_work(const Part& part, std::size_t operations);
    void sort_rows(std::size_t columns);
    template <typename Values>
    Values coefficients_of(const FunctionInput& input, Values theta) const;

    const Problem& problem_;
    std::optional<Coordinate> time_;
    std::vector<double> nodes_;
    std::vector<Part> parts_;
    std::vector<Expr> known_terms_;  ///< They depend on time alone, so each slab works them out once
    std::optional<Tape> known_tape_;
    double evaluation_work_ = 0;
    double assembly_work_ = 0;
    double setup_work_ = 0;
    double slab_work_ = 0;
    std::size_t row_count_ = 0;
    std::size_t function_count_ = 0;
    std::vector<Extent> extents_;
    Traits traits_;
    std::span<const double> theta_;
    const Slab* slab_ = nullptr;
    std::vector<double> at_points_;
    std::vector<double> scratch_;
};

}  // namespace bbilo::reference
