#include "tiling.hpp"

#include "../refusal/refusal.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

namespace bbilo::reference {
namespace {

using Kind = Symbol::Kind;

constexpr std::uint32_t row_length = 16;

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

/// The cells of each tile: rows along the first axis, in as square a stack as the other axes allow.
std::vector<std::vector<std::size_t>> boxes(const Lattice& lattice) {
    const std::size_t axes = lattice.axes().size();
    std::vector<std::vector<std::size_t>> found;
    std::map<std::size_t, std::size_t> by_corner;
    for (std::size_t cell = 0; cell < lattice.size(); ++cell) {
        std::size_t corner = cell;
        for (std::size_t a = 0; a < axes; ++a) {
            const std::size_t side = axes == 1 ? tile_size : a == 0 || axes == 2 ? row_length : 4;
            corner -= lattice.place(cell, a) % side * lattice.stride(a);
        }
        const std::size_t tile = by_corner.emplace(corner, found.size()).first->second;
        (tile == found.size() ? found.emplace_back() : found[tile]).push_back(cell);
    }
    return found;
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

void Runs::add(std::size_t place) {
    const bool follows = !runs_.empty() && runs_.back().first + runs_.back().length == place;
    if (!follows || runs_.back().length == row_length) runs_.push_back({static_cast<std::uint32_t>(place)});
    ++runs_.back().length;
}

template <typename Each>
void Runs::visit(Each each) const {
    std::size_t packed = 0;
    for (const Run& run : runs_) {
        const std::size_t first = run.first;
        if (run.length == row_length) {
#pragma omp simd
            for (std::size_t i = 0; i < row_length; ++i) each(packed + i, first + i);
        } else {
            for (std::size_t i = 0; i < run.length; ++i) each(packed + i, first + i);
        }
        packed += run.length;
    }
}

void Runs::gather(const double* whole, double* packed) const {
    visit([=](std::size_t i, std::size_t place) { packed[i] = whole[place]; });
}

void Runs::scatter(const double* packed, double* whole) const {
    visit([=](std::size_t i, std::size_t place) { whole[place] = packed[i]; });
}

void Runs::scatter_product(const double* a, const double* b, double* whole) const {
    visit([=](std::size_t i, std::size_t place) { whole[place] += a[i] * b[i]; });
}

void Runs::gather_product(const double* a, const double* whole, double* packed) const {
    visit([=](std::size_t i, std::size_t place) { packed[i] += a[i] * whole[place]; });
}

Tiling::Tiling(const Problem& problem)
    : lattice(problem.model),
      time(time_of(problem.model)),
      fields(problem.model.fields().size()),
      homes(lattice.size()) {
    check(problem, time);
    Order once{};
    once[time.index] = 1;
    std::vector<Expr> flows = solved_for(problem.model.equations(), once, fields);
    const std::vector<Expr> initial = solved_for(problem.model.conditions(), {}, fields);
    for (const Expr& value : initial) starts.emplace_back(problem, value, lattice.centres(time.lower));
    std::set<std::size_t> used = unknowns_of(problem, initial);
    restful = used.empty();
    used.merge(unknowns_of(problem, flows));
    unknowns.assign(used.begin(), used.end());

    // Compiled expressions hold their coordinates fixed, so time enters as one more field.
    for (Expr& flow : flows) {
        flow = substitute(flow, [&](const Symbol& leaf) {
            if (leaf.kind != Kind::coordinate || leaf.index != time.index) return Expr(leaf);
            restful = false;
            return Expr(Symbol{Kind::field, fields});
        });
    }

    const auto all = boxes(lattice);
    tiles.resize(all.size());
    for (std::size_t tile = 0; tile < all.size(); ++tile) {
        for (std::size_t i = 0; i < all[tile].size(); ++i) homes[all[tile][i]] = {tile, i};
    }
    for (std::size_t tile = 0; tile < all.size(); ++tile) {
        tiles[tile].count = all[tile].size();
        std::set<std::size_t> read;
        for (std::size_t field = 0; field < fields; ++field) {
            Tile::Unknowns& own = tiles[tile].fields.emplace_back();
            for (const std::size_t cell : all[tile]) own.own.add(field * lattice.size() + cell);
            for (const Symbol& sample :
                 rates.emplace_back(problem, flows[field], lattice.centres(all[tile], 0)).samples()) {
                if (sample.index == fields) continue;
                Runs& runs = own.samples.emplace_back();
                for (const std::size_t cell : all[tile]) {
                    const std::size_t source = neighbour(lattice, cell, sample.offset);
                    runs.add(sample.index * lattice.size() + source);
                    if (homes[source].first != tile) read.insert(homes[source].first);
                }
            }
        }
        for (const std::size_t source : read) tiles[source].readers.push_back(tile);
    }
}

}  // namespace bbilo::reference
