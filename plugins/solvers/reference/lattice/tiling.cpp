#include "tiling.hpp"

#include "../refusal/refusal.hpp"

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

namespace bbilo::reference {
namespace {

using Kind = Symbol::Kind;

[[noreturn]] void refuse_form(const Constraint& constraint, const std::string& fault) {
    refuse(constraint.place, "cannot use " + constraint.label + " on a lattice: " + fault,
           "give each field one equation u_t = ..., with `shift` by whole cells, and one value at the start");
}

Coordinate time_of(const Model& model) {
    const auto time = model.time();
    if (!time || Lattice(model).axes().size() + 1 != model.coordinates().size()) {
        refuse({}, "needs a lattice along every coordinate but t", "declare t, and each other coordinate as a lattice");
    }
    return model.coordinates()[*time];
}

/// For each field, the constraint that is affine in its sample of this order, solved for that.
std::vector<Expr> solved_for(const std::vector<Constraint>& constraints, const Order& order, std::size_t fields) {
    std::map<std::size_t, Expr> found;
    for (const Constraint& constraint : constraints) {
        std::vector<Symbol> samples = symbols(constraint.residual, Kind::field);
        if (order != Order{}) std::erase_if(samples, [](const Symbol& sample) { return sample.order == Order{}; });
        if (samples.size() != 1 || samples[0].order != order || samples[0].offset != Offset{})
            refuse_form(constraint, "it has other derivatives, or other fields");
        const Expr slope = partial(constraint.residual, samples[0]);
        if (!symbols(slope, Kind::field).empty()) refuse_form(constraint, "it is not linear in what it gives");
        const Expr rest =
            substitute(constraint.residual, [&](const Symbol& s) { return s == samples[0] ? 0 : Expr(s); });
        if (!found.emplace(samples[0].index, -rest / slope).second)
            refuse_form(constraint, "another gives the same field");
    }
    if (found.size() != fields) refuse_form({.label = "the model"}, "a field lacks its equation, or its start");
    std::vector<Expr> values;
    values.reserve(fields);
    for (const auto& entry : found) values.push_back(entry.second);
    return values;
}

void check(const Problem& problem, const Coordinate& time) {
    for (const Constraint& condition : problem.model.conditions()) {
        if (condition.region != time.start().front()) refuse_form(condition, "it does not hold at the start");
    }
    for (const Constraint& equation : problem.model.equations()) {
        for (const Symbol& sample : symbols(equation.residual, Kind::field)) {
            for (const Coordinate& axis : problem.model.coordinates()) {
                const double offset = sample.offset[axis.index];
                if (axis.cells > 0 ? std::abs(std::remainder(offset / axis.spacing(), 1)) > 1e-9 : offset != 0)
                    refuse_form(equation, "it reads a field between cells, or at another time");
            }
        }
    }
    for (const UnknownFunction& function : problem.functions) {
        if (std::ranges::count(function.family->coordinates(), time.index) > 0)
            refuse({}, "cannot take an unknown function of t on a lattice", "make it a function of space alone");
    }
}

/// As near to a cube as whole runs along the first axis allow.
std::vector<std::size_t> tile_sides(std::size_t axes) {
    using Sides = std::vector<std::size_t>;
    return axes == 1 ? Sides{tile_size} : axes == 2 ? Sides{16, 16} : Sides{Runs::longest, 8, 4};
}

std::size_t neighbour(const Lattice& lattice, std::size_t cell, const Offset& offset) {
    std::size_t found = 0;
    for (std::size_t a = 0; a < lattice.axes().size(); ++a) {
        const Coordinate& axis = lattice.axes()[a];
        const long place = static_cast<long>(lattice.place(cell, a)) + std::lround(offset[axis.index] / axis.spacing());
        found += lattice.stride(a) * std::clamp(place, 0L, static_cast<long>(axis.cells) - 1);
    }
    return found;
}

std::set<std::size_t> unknowns_of(const Problem& problem, const std::vector<Expr>& expressions) {
    std::set<std::size_t> entries;
    for (const Expr& expression : expressions) {
        for (const Symbol& leaf : symbols(expression)) {
            if (leaf.kind == Kind::parameter) entries.insert(leaf.index);
            if (leaf.kind != Kind::function) continue;
            const UnknownFunction& function = problem.functions[leaf.index];
            for (std::size_t i = 0; i < function.family->size(); ++i) entries.insert(function.offset + i);
        }
    }
    return entries;
}

}  // namespace

Tiling::Tiling(const Problem& problem)
    : lattice(problem.model),
      time(time_of(problem.model)),
      fields(problem.model.fields().size()),
      sides_(tile_sides(lattice.axes().size())) {
    check(problem, time);
    Order once{};
    once[time.index] = 1;
    const std::vector<Expr> flows = solved_for(problem.model.equations(), once, fields);
    const std::vector<Expr> values = solved_for(problem.model.conditions(), {}, fields);
    std::set<std::size_t> used = unknowns_of(problem, values);
    std::vector<Formula> fixed_starts;
    for (const Expr& value : values) {
        if (used.empty()) fixed_starts.emplace_back(problem, value);
        if (!used.empty()) starts.emplace_back(problem, value, lattice.centres(time.lower));
    }
    for (const Expr& flow : flows) rates.emplace_back(problem, flow);
    restful = used.empty() && std::ranges::none_of(rates, &TileRate::uses_time);
    used.merge(unknowns_of(problem, flows));
    unknowns.assign(used.begin(), used.end());

    tiles.resize(home(lattice.size() - 1).first + 1);
    initial.resize(fixed_starts.size() * lattice.size());
    for (std::size_t tile = 0; tile < tiles.size(); ++tile) add_tile(problem, tile, fixed_starts);
    add_taps(problem);
}

std::pair<std::size_t, std::size_t> Tiling::home(std::size_t cell) const {
    std::size_t tile = 0;
    std::size_t within = 0;
    for (std::size_t a = sides_.size(); a-- > 0;) {
        const std::size_t cells = lattice.axes()[a].cells;
        const std::size_t place = lattice.place(cell, a);
        const std::size_t first = place - place % sides_[a];
        tile = tile * ((cells - 1) / sides_[a] + 1) + place / sides_[a];
        within = within * std::min(sides_[a], cells - first) + place - first;
    }
    return {tile, within};
}

std::vector<std::size_t> Tiling::cells_of(std::size_t tile) const {
    std::vector<std::size_t> cells{0};
    for (std::size_t a = 0; a < sides_.size(); ++a) {
        const std::size_t across = (lattice.axes()[a].cells - 1) / sides_[a] + 1;
        const std::size_t first = tile % across * sides_[a];
        const std::vector<std::size_t> layer = std::exchange(cells, {});
        for (std::size_t place = first; place < std::min(first + sides_[a], lattice.axes()[a].cells); ++place) {
            for (const std::size_t cell : layer) cells.push_back(cell + place * lattice.stride(a));
        }
        tile /= across;
    }
    return cells;
}

/// Where a tile's cells read at an offset, from its first cell. That depends on the tile only where the edge is near.
const Runs::Pattern& Tiling::pattern(std::span<const std::size_t> cells, const Offset& offset) {
    std::vector<long> key;
    for (std::size_t a = 0; a < sides_.size(); ++a) {
        const Coordinate& axis = lattice.axes()[a];
        const long shift = std::lround(offset[axis.index] / axis.spacing());
        const auto first = static_cast<long>(lattice.place(cells.front(), a));
        const long room = static_cast<long>(axis.cells) - first;
        key.insert(key.end(), {shift, std::min(first, std::abs(shift)),
                               std::min(room, static_cast<long>(sides_[a]) + std::abs(shift))});
    }
    const auto [entry, fresh] = patterns_.try_emplace(std::move(key));
    for (std::size_t i = 0; fresh && i < cells.size(); ++i)
        entry->second.add(static_cast<std::ptrdiff_t>(neighbour(lattice, cells[i], offset) - cells.front()));
    return entry->second;
}

const double* Tiling::stored(std::span<const double> values) {
    const bool varies = std::ranges::count(values, values[0]) < std::ssize(values);
    auto& block = (varies ? varying_.emplace_back() : uniform_[values[0]]).values;
    std::ranges::copy(values, block.begin());
    return block.data();
}

void Tiling::add_tile(const Problem& problem, std::size_t index, std::span<const Formula> fixed_starts) {
    const std::vector<std::size_t> cells = cells_of(index);
    const Points centres = lattice.centres(cells, time.lower);
    const auto runs = [&](std::size_t field, const Offset& offset) {
        return Runs(pattern(cells, offset), field * lattice.size() + cells.front());
    };
    tiles[index].count = cells.size();
    for (std::size_t field = 0; field < fields; ++field) {
        Tile::Unknowns& own = tiles[index].fields.emplace_back(Tile::Unknowns{runs(field, {})});
        for (const TileRate::Sum& sum : rates[field].sums()) {
            std::vector<Stencil::Term> terms;
            for (const auto& [sample, weight] : sum) {
                terms.push_back(
                    {runs(sample.index, sample.offset), stored(Pointwise(problem, weight, centres).values())});
                add_reader(index, cells, sample.offset);
            }
            own.sums.emplace_back(std::move(terms), cells.size());
        }
        for (const Formula& coefficient : rates[field].coefficients())
            own.coefficients.push_back(stored(Pointwise(problem, coefficient, centres).values()));
        for (const Symbol& sample : rates[field].functions())
            own.functions.emplace_back(problem, Expr(sample), centres);
        if (!fixed_starts.empty())
            own.own.scatter(Pointwise(problem, fixed_starts[field], centres).values().data(), initial.data());
    }
}

/// A shifted tile overlaps only the tiles in which its corners lie.
void Tiling::add_reader(std::size_t index, std::span<const std::size_t> cells, const Offset& offset) {
    for (std::size_t corner = 0; corner < std::size_t{1} << sides_.size(); ++corner) {
        std::size_t cell = 0;
        for (std::size_t a = 0; a < sides_.size(); ++a)
            cell += lattice.stride(a) * lattice.place((corner >> a & 1U) != 0 ? cells.back() : cells.front(), a);
        const std::size_t source = home(neighbour(lattice, cell, offset)).first;
        auto& readers = tiles[source].readers;
        if (source != index && (readers.empty() || readers.back() != index)) readers.push_back(index);
    }
}

void Tiling::add_taps(const Problem& problem) {
    taps[time.upper];
    std::uint32_t value = 0;
    std::vector<Lattice::Share> shares;
    for (const Probe& probe : probes(problem)) {
        if (probe.sample.order[time.index] > 0)
            refuse({}, "cannot observe a derivative in time on a lattice",
                   "write out the equation's right side instead");
        for (std::size_t i = 0; i < probe.points->count; ++i, ++value) {
            const Offset point = place_of(probe, i);
            lattice.read(point, probe.sample.order, shares);
            auto& now = taps[std::clamp(point[time.index], time.lower, time.upper)];
            for (const auto& [cell, weight] : shares)
                now.push_back({value, static_cast<std::uint32_t>(probe.sample.index * lattice.size() + cell), weight});
        }
    }
}

Offset place_of(const Probe& probe, std::size_t i) {
    Offset point = probe.sample.offset;
    for (std::size_t a = 0; a < probe.points->coordinates.size(); ++a) point[a] += probe.points->coordinates[a][i];
    return point;
}

}  // namespace bbilo::reference
