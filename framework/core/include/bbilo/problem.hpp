#pragma once

#include <bbilo/model.hpp>

#include <memory>
#include <span>
#include <string>
#include <vector>

namespace bbilo {

/// Points of the domain, in the user's units, and the data columns that go with them. Every array has `count` values.
struct Points {
    std::size_t count = 0;
    std::vector<std::vector<double>> coordinates;
    std::vector<std::vector<double>> columns;
};

/// One sample of an unknown function at fixed points, as a map from its coefficients. One thread uses it.
class FunctionSample {
public:
    virtual ~FunctionSample() = default;

    virtual void evaluate(std::span<const double> coefficients, std::span<double> values) = 0;

    /// With J the Jacobian at the coefficients last evaluated: gradient += J' weights, and change = J direction.
    virtual void pullback(std::span<const double> weights, std::span<double> gradient) = 0;
    virtual void tangent(std::span<const double> direction, std::span<double> change) = 0;

    [[nodiscard]] virtual std::unique_ptr<FunctionSample> clone() const = 0;
};

class Random;
struct Problem;

/// The prior of a function's coefficients, which are independent once the parameters are given. Each expression may use
/// the model's parameters, and `columns`, which has a row for each coefficient.
struct CoefficientPrior {
    /// What stands for the coefficient in `log_density`.
    static Expr coefficient() { return Expr(Symbol{Symbol::Kind::field}); }

    Expr log_density;
    Expr lower;  ///< Infinite where unbounded
    Expr upper;

    /// Roughly the mean and the sd of a coefficient's log or logit, or of its value if it has no bounds. Samplers move
    /// in these units.
    Expr centre;
    Expr scale;

    Points columns;

    /// Draws a coefficient, given the model's parameters. Empty where it is normal in those units.
    std::function<double(std::span<const double> parameters, Random&)> draw;
};

/// How a function that is an endless series has been cut short.
struct Truncation {
    std::vector<std::size_t> last_octave;  ///< The coefficients of over half the highest frequency
    Expr omitted;                          ///< The prior variance that is left out, over theirs. It may use parameters
    double growth = 1;     ///< The omitted variance falls by a factor f where the size grows by f to this power
    std::size_t most = 0;  ///< The size that it may be given; no more than it has, where the user chose that
};

/// A family of functions. Unless it has a `prior`, its coefficients have independent normal priors about zero.
class Function {
public:
    virtual ~Function() = default;

    /// Called once, before anything else: the model's coordinates, among which the function finds its own.
    virtual void bind(const std::vector<Coordinate>& /*coordinates*/) {}

    /// Called after `bind`, with the model and its parameters, for a function whose settings name them. A `size` above
    /// zero is the one that a run has chosen for a series.
    virtual void attach(const Problem& /*problem*/, std::size_t /*size*/) {}

    [[nodiscard]] virtual std::size_t size() const = 0;
    [[nodiscard]] virtual double prior_sd() const { return 1; }
    [[nodiscard]] virtual std::optional<CoefficientPrior> prior() const { return std::nullopt; }
    [[nodiscard]] virtual std::optional<Truncation> truncation() const { return std::nullopt; }

    /// What its name stands for in the model. `leaf` is what `sample` gives, and the coefficients are the entries of
    /// theta from `offset` on, which an expression reads as it does parameters.
    [[nodiscard]] virtual Expr definition(const Expr& leaf, std::size_t /*offset*/) const { return leaf; }

    /// For a function of a field: all its arguments with their ranges, numbered from 0. They are the coordinates of the
    /// points that `sample` takes, which then serves only to picture it.
    [[nodiscard]] virtual std::vector<Coordinate> arguments() const { return {}; }

    /// The indices of the coordinates that it varies along.
    [[nodiscard]] virtual std::vector<std::size_t> coordinates() const = 0;

    /// False where different coefficients give much the same function, so that diagnostics must look at its values.
    [[nodiscard]] virtual bool identifiable() const = 0;

    /// The coefficients that the search for the mode starts from. With a `prior`, it starts from that one's centre.
    [[nodiscard]] virtual std::vector<double> start() const { return std::vector<double>(size()); }

    [[nodiscard]] virtual std::unique_ptr<FunctionSample> sample(const Symbol& symbol, const Points& points) const = 0;
};

/// A scalar unknown with its prior.
struct Parameter {
    std::string name;
    Expr log_prior;  ///< Normalised over [lower, upper]
    Expr lower;      ///< Infinite where unbounded. Bounds may use other parameters
    Expr upper;
    double init = 0;
    Place place;

    /// The prior's quantile at a share, roughly, given the parameters that it uses.
    std::function<double(double share, std::span<const double> theta, Random&)> quantile;

    bool per_experiment = false;

    /// In a hierarchy: roughly the prior's mean and sd on the unconstrained scale, in the parameters that are shared.
    std::optional<std::array<Expr, 2>> population;
};

/// An unknown function, and where its coefficients start in theta.
struct UnknownFunction {
    std::string name;
    std::shared_ptr<const Function> family;
    std::size_t offset = 0;
};

/// Something that a row of data tells about, such as a normal's mean, and how much it tells: the Fisher
/// information. A change d in the quantity is d * sqrt(information) noise standard deviations.
struct Reading {
    Expr quantity;
    Expr information;
};

/// A part of the log likelihood: the sum of an expression over points.
struct Term {
    std::string name;  ///< The observed column
    Points points;
    Expr log_density;
    std::vector<Reading> readings;  ///< They do not use the observed column

    /// Where it reads the fields elsewhere than at its points: each sample that it needs, and where.
    std::vector<std::pair<Symbol, std::shared_ptr<const Points>>> reads;
};

/// The likelihood jumps where an expression in the parameters passes one of some rising values, as when an event's
/// time passes that of a row.
struct Discontinuity {
    Expr position;
    std::vector<double> at;
};

struct Standardisation;

/// Everything that defines a posterior. The vector theta holds the parameters, in the order of the model's and in
/// the user's units, and then the coefficients of each function.
struct Problem {
    Model model;
    std::vector<Parameter> parameters;
    std::vector<UnknownFunction> functions;
    std::vector<Term> terms;

    /// For integrals and moving reads: where the solution may not be smooth, and a factor on the count of nodes.
    std::array<std::vector<double>, max_coordinates> cuts;
    double fineness = 1;

    /// An error counts so many times over, where this is one of many experiments whose errors add up.
    double error_weight = 1;

    /// How a hierarchy's parameters follow from a position. The host sets it before a solver prepares.
    std::shared_ptr<Standardisation> standardisation;

    std::vector<Discontinuity> discontinuities;

    /// The length of theta.
    [[nodiscard]] std::size_t dimension() const;
};

/// theta with each parameter at its `init`, and each function at its start.
std::vector<double> initial_theta(const Problem& problem);

/// An expression with its first derivatives worked out, which is most of the cost of compiling it. Copies are cheap.
class Formula {
public:
    Formula(const Problem& problem, const Expr& expression);

    /// The samples of fields that the expression uses, sorted.
    [[nodiscard]] const std::vector<Symbol>& samples() const;

private:
    friend class Pointwise;
    struct Parts;
    std::shared_ptr<const Parts> parts_;
};

/// An expression compiled for fixed points, with its first derivatives. It runs over all the points at once, works
/// out only once what does not change, and allocates nothing once made. One thread uses it; a copy is independent.
///
/// Call `set_theta`, fill `sample(i)` for each of `samples()`, call `evaluate`, then read.
class Pointwise {
public:
    Pointwise(const Problem& problem, const Expr& expression, const Points& points);
    Pointwise(const Problem& problem, const Formula& formula, const Points& points);
    Pointwise(const Pointwise& other);
    Pointwise(Pointwise&& other) noexcept;
    Pointwise& operator=(const Pointwise& other);
    Pointwise& operator=(Pointwise&& other) noexcept;
    ~Pointwise();

    [[nodiscard]] std::size_t size() const;

    /// The samples of fields that the expression uses, sorted.
    [[nodiscard]] const std::vector<Symbol>& samples() const;

    /// True if the expression is affine in those samples, so that its slopes do not depend on them.
    [[nodiscard]] bool linear() const;

    void set_theta(std::span<const double> theta);
    std::span<double> sample(std::size_t i);
    void evaluate();

    [[nodiscard]] std::span<const double> values() const;

    /// The derivative in sample `i`, at each point.
    [[nodiscard]] std::span<const double> slope(std::size_t i) const;

    /// With P the derivative in theta, the samples held fixed: gradient += P' weights, and change = P direction.
    void pullback(std::span<const double> weights, std::span<double> gradient);
    void tangent(std::span<const double> direction, std::span<double> change);

private:
    struct Program;
    std::unique_ptr<Program> program_;
};

namespace kinds {
struct function {
    static constexpr const char* name = "function";
    using Product = std::unique_ptr<Function>;
};
}  // namespace kinds

}  // namespace bbilo
