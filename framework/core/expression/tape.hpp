#pragma once

#include <bbilo/problem.hpp>

#include "expression/listing.hpp"

#include <boost/align/aligned_allocator.hpp>

namespace bbilo {

/// Expressions compiled into instructions that each run over many points. An operation belongs to the first pass that
/// knows all its arguments, so nothing is computed more often than it can change. A pass works through the points in
/// blocks that fit the cache, and only what outlives it is stored for every point.
///
/// Nothing allocates after construction. Copies share the instructions and all that is fixed.
class Tape {
public:
    /// The outputs are `always`, then `on_demand`.
    Tape(std::span<const Expr> always, std::span<const Expr> on_demand, const Points& points);

    /// The outputs are the listing's roots, of which the first `always` are always wanted.
    Tape(const Listing& listing, std::size_t always, const Points& points);

    /// The samples of fields and unknown functions, sorted. The caller fills them in.
    [[nodiscard]] const std::vector<Symbol>& inputs() const { return code_->inputs; }
    std::span<double> input(std::size_t i) { return {own_.data() + code_->input_offsets[i], code_->count}; }

    /// Runs what depends on parameters and unknown functions, whose samples must be filled in first.
    void set_theta(std::span<const double> theta);

    /// Runs what depends on fields, which completes the outputs that are always wanted.
    void evaluate();

    /// Completes the other outputs, unless they are up to date.
    void demand();

    [[nodiscard]] std::span<const double> output(std::size_t i) const;

private:
    friend class Assembler;
    using Memory = std::vector<double, boost::alignment::aligned_allocator<double, 64>>;

    static constexpr std::size_t block = 256;

    struct Slot {
        std::size_t offset : 62 = 0;
        bool shared : 1 = false;
        bool whole : 1 = false;  ///< It has a value for every point, not just for a block
    };

    /// It is kept small: with many experiments, fetching instructions costs more than running them.
    struct Instruction {
        Op op = Op::constant;
        std::uint32_t call = 0;  ///< For a primitive, its number among the calls, from 1
        Slot out;
        std::array<Slot, 3> in;
    };

    struct Call {
        std::shared_ptr<const Primitive> primitive;
        std::vector<Slot> arguments;
    };

    /// A scalar that arrays or the caller read, and so is repeated.
    struct Spread {
        std::size_t offset = 0;
        std::size_t length = 0;
    };

    struct Pass {
        std::vector<Instruction> scalars;
        std::vector<Spread> spreads;
        std::vector<Instruction> arrays;
    };

    enum Stage { fixed, of_theta, of_fields, demanded_of_theta, demanded, stages };

    struct Code {
        std::size_t count = 0;
        std::vector<Symbol> inputs;
        std::vector<std::size_t> input_offsets;
        std::vector<std::pair<std::size_t, std::size_t>> parameters;  ///< Index in theta, and offset
        std::vector<Slot> outputs;
        std::array<Pass, stages> passes;
        std::vector<Call> calls;
        Memory shared;  ///< Written only during construction
    };

    void run(Stage stage);
    void execute(const Instruction& instruction, std::size_t first, std::size_t count);
    double* address(const Slot& slot, std::size_t first);

    std::shared_ptr<Code> code_;
    Memory own_;
    std::vector<const double*> arguments_;
    bool demand_met_ = false;
    bool theta_demand_met_ = false;
};

}  // namespace bbilo
