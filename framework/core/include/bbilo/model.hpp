#pragma once

#include <bbilo/expression.hpp>
#include <bbilo/plugin.hpp>

#include <array>
#include <optional>
#include <string>
#include <vector>

namespace bbilo {

/// The part of the domain where some coordinates are fixed: a face, an edge, a point, or, with none fixed, all of it.
using Region = std::array<std::optional<double>, max_coordinates>;

/// An axis of the domain, which also stands for itself in expressions. The one named "t" is time.
struct Coordinate {
    std::string name;
    std::size_t index = 0;
    double lower = 0;
    double upper = 1;
    std::size_t cells = 0;  ///< Above 0 where the model itself is discrete along it

    /// The ends, where they are not numbers. `lower` and `upper` are then 0 and 1, which solvers map them onto.
    std::optional<std::array<Expr, 2>> moving;
    Place place;  ///< Of those ends

    operator Expr() const;  // NOLINT(google-explicit-constructor)

    [[nodiscard]] double length() const { return upper - lower; }
    [[nodiscard]] double spacing() const { return length() / static_cast<double>(cells); }
    [[nodiscard]] double centre(std::size_t cell) const {
        return lower + (static_cast<double>(cell) + 0.5) * spacing();
    }
    [[nodiscard]] std::vector<Region> at(double value) const;
    [[nodiscard]] std::vector<Region> start() const;
    [[nodiscard]] std::vector<Region> end() const;
    [[nodiscard]] std::vector<Region> ends() const;
};

/// The integral over the domain along a coordinate.
Expr integral(const Expr& e, const Coordinate& coordinate);

/// In a condition: the outward normal's part along a coordinate.
Expr outward(const Coordinate& coordinate);

/// `left == right`, held as left - right.
struct Equation {
    Expr residual;
};

Equation operator==(const Expr& left, const Expr& right);

/// A residual that must vanish on a region.
struct Constraint {
    Expr residual;
    Region region;
    std::string label;  ///< For messages: "equation 1"
    Place place;
    std::optional<Expr> written;  ///< The residual with its `diff`s still marked, which says what is conserved

    /// For a condition on a shape's boundary: a name of the Geometry's, "boundary" or "elsewhere". Its region then
    /// fixes nothing.
    std::string surface;
};

struct Field {
    std::string name;
    std::optional<Expr> guess;  ///< Where there are several solutions, the one to follow
    bool auxiliary = false;     ///< It was added to carry a read or an integral
};

/// At a time, which may use parameters, some fields or their rates take new values.
struct Event {
    struct Assignment {
        Expr target;
        Expr value;  ///< It reads the values just before the event
    };

    Expr time;
    std::vector<Assignment> set;
    Place place;
    std::string experiment;  ///< The one that it belongs to; empty for all
};

/// A number that is computed from each draw.
struct Derived {
    std::string name;
    Expr value;
    Place place;
};

/// A plane on which the fields are continuous but their slopes may jump.
struct Interface {
    std::size_t coordinate = 0;
    double position = 0;
};

/// Named columns of one length.
using Columns = std::vector<std::pair<std::string, std::vector<double>>>;

class Geometry;

// In results.hpp.
class Results;
struct Deliverables;
struct Panels;

/// A differential equation with its conditions, as one expression graph. Every solver works from it alone.
class Model {
public:
    Coordinate coordinate(const std::string& name, double lower, double upper);

    /// A coordinate cut into equal cells that are part of the model, as a scan's voxels are. Equations then hold at the
    /// cells' centres, and state their own stencil with `shift` in place of `diff`. See lattice.hpp.
    Coordinate lattice(const std::string& name, double lower, double upper, std::size_t cells);

    /// Gives a coordinate of space ends that use parameters, constants, time, or fields of time alone. Conditions hold
    /// at its `start()` and `end()`. Returns the coordinate as it now is.
    Coordinate move_ends(const Coordinate& coordinate, const Expr& lower, const Expr& upper, const Place& place = {});

    /// Puts the model on a shape within its box, and lets `inside` name the geometry's shapes. See geometry.hpp.
    void geometry(std::shared_ptr<const Geometry> geometry);

    Expr field(const std::string& name);

    /// A field that varies along some coordinates alone. So must its equation.
    Expr field(const std::string& name, const std::vector<Coordinate>& along);

    /// A number with one value in each experiment. The spec lists it under `experiments.constants`.
    Expr constant(const std::string& name);

    /// A scalar unknown. The spec gives its prior under `[parameters]`.
    Expr parameter(const std::string& name);

    /// An unknown function of the coordinates. The spec gives its form under `[functions]`.
    Expr function(const std::string& name);

    /// Names an expression, for likelihoods and predictions to use.
    Expr define(const std::string& name, const Expr& value);
    void table(const std::string& name, std::shared_ptr<const Primitive> values);

    /// What stands for a table in one experiment. Every experiment then needs its own.
    void table(const std::string& name, const std::string& experiment, std::shared_ptr<const Primitive> values,
               const Place& place = {});

    /// Events at one time act in the order in which they were added.
    void event(Event event);

    Expr derive(const std::string& name, const Expr& value, const Place& place = {});

    void equation(const Equation& equation, const Place& place = {});
    void condition(const Equation& equation, const std::vector<Region>& regions, const Place& place = {});

    /// On the part of the boundary that lies on a shape of the geometry; or on "boundary", which is all of it; or
    /// "elsewhere", which is what no other condition names. Add those last.
    void condition_on(const Equation& equation, const std::string& surface, const Place& place = {});

    /// Matches the two ends of a coordinate, in each derivative below the highest that the equations so far take.
    void periodic(const Coordinate& coordinate, const Place& place = {});

    /// `e` just above `position` less `e` just below it, for a condition at that position. It declares an interface.
    Expr jump(const Expr& e, const Coordinate& coordinate, double position);

    /// Moves a condition that the others make needless out of `conditions`. Solvers no longer see it, but the audit
    /// does.
    void set_aside(std::size_t condition);

    void guess(const Expr& field, const Expr& value);

    /// Offers a table, which `[[data]]` can name with `table` in place of a `file`.
    void offer(const std::string& name, Columns columns) { offers_[name] = std::move(columns); }

    /// Each is called once the chains have ended: for files and scores, and for figures in the report.
    void outputs(std::function<void(Results&, Deliverables&)> make) { outputs_ = std::move(make); }
    void panels(std::function<void(Results&, Panels&)> make) { panels_ = std::move(make); }

    /// Throws InputError at `place` unless `name` is well formed and still free for a new `role`, such as "field".
    void check_name(const std::string& name, const std::string& role, const Place& place) const;

    /// Every face but those of time.
    [[nodiscard]] std::vector<Region> boundary() const;

    /// The index of the coordinate "t", if there is one.
    [[nodiscard]] std::optional<std::size_t> time() const;

    /// True if any coordinate is cut into cells.
    [[nodiscard]] bool on_lattice() const;

    /// Null on a plain box.
    [[nodiscard]] const std::shared_ptr<const Geometry>& geometry() const { return geometry_; }

    [[nodiscard]] const std::vector<Coordinate>& coordinates() const { return coordinates_; }
    [[nodiscard]] const std::vector<Field>& fields() const { return fields_; }
    [[nodiscard]] const std::vector<std::string>& parameters() const { return parameters_; }
    [[nodiscard]] const std::vector<std::string>& functions() const { return functions_; }
    [[nodiscard]] const std::vector<Constraint>& equations() const { return equations_; }
    [[nodiscard]] const std::vector<Constraint>& conditions() const { return conditions_; }
    [[nodiscard]] const std::vector<Constraint>& redundant_conditions() const { return redundant_; }
    [[nodiscard]] const std::vector<Interface>& interfaces() const { return interfaces_; }
    [[nodiscard]] const std::vector<std::string>& constants() const { return constants_; }
    [[nodiscard]] const std::vector<Event>& events() const { return events_; }
    [[nodiscard]] const std::vector<Derived>& derived() const { return derived_; }
    [[nodiscard]] const Scope& scope() const { return scope_; }
    [[nodiscard]] const std::map<std::string, Columns>& offers() const { return offers_; }
    [[nodiscard]] const std::function<void(Results&, Deliverables&)>& outputs() const { return outputs_; }
    [[nodiscard]] const std::function<void(Results&, Panels&)>& panels() const { return panels_; }

private:
    friend struct ModelAccess;

    struct SplitTable {
        Place place;
        std::map<std::string, std::shared_ptr<const Primitive>> by_experiment;
    };

    Expr declare(const std::string& name, const std::string& role, const Expr& value);

    std::vector<Coordinate> coordinates_;
    std::vector<Field> fields_;
    std::vector<std::string> parameters_;
    std::vector<std::string> functions_;
    std::vector<Constraint> equations_;
    std::vector<Constraint> conditions_;
    std::vector<Constraint> redundant_;
    std::vector<Interface> interfaces_;
    Scope scope_;
    std::map<std::string, Columns> offers_;
    std::function<void(Results&, Deliverables&)> outputs_;
    std::function<void(Results&, Panels&)> panels_;
    std::size_t conditions_stated_ = 0;
    std::vector<std::string> constants_;
    std::vector<Event> events_;
    std::vector<Derived> derived_;
    std::map<std::string, SplitTable> split_tables_;
    std::map<Symbol, Expr> before_start_;  ///< The initial values that events at the start have replaced
    std::shared_ptr<const Geometry> geometry_;
};

namespace kinds {
struct model {
    static constexpr const char* name = "model";
    using Product = Model;
};
}  // namespace kinds

}  // namespace bbilo
