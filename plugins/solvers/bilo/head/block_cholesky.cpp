#include "bilo/head/block_cholesky.hpp"

#include <Eigen/OrderingMethods>
#include <Eigen/SparseCore>

#include <algorithm>
#include <numeric>
#include <set>

namespace bbilo {
namespace {

/// Approximate minimum degree, which keeps the fill small.
std::vector<Index> elimination_order(Index nodes, const BlockCholesky::Links& links) {
    if (nodes <= 2) return nodes == 1 ? std::vector<Index>{0} : std::vector<Index>{0, 1};
    std::vector<Eigen::Triplet<double>> entries;
    for (const auto& [a, b] : links) entries.emplace_back(a, b, 1);
    for (Index node = 0; node < nodes; ++node) entries.emplace_back(node, node, 1);
    Eigen::SparseMatrix<double> graph(nodes, nodes);
    graph.setFromTriplets(entries.begin(), entries.end());
    Eigen::AMDOrdering<int>::PermutationType order;
    Eigen::AMDOrdering<int>()(graph, order);
    return {order.indices().begin(), order.indices().end()};
}

}  // namespace

BlockCholesky::BlockCholesky(Index nodes, Index size, const Links& links) : size_(size) {
    Pattern pattern{elimination_order(nodes, links), std::vector<Index>(nodes), std::vector<std::vector<Index>>(nodes),
                    std::vector<Index>(nodes)};
    for (Index k = 0; k < nodes; ++k) pattern.rank[pattern.order[k]] = k;
    std::vector<std::set<Index>> linked(nodes);  // By rank
    for (const auto& [a, b] : links) {
        if (a != b)
            linked[std::min(pattern.rank[a], pattern.rank[b])].insert(std::max(pattern.rank[a], pattern.rank[b]));
    }
    for (Index k = 0; k < nodes; ++k) {
        const Index node = pattern.order[k];
        for (const Index later : linked[k]) pattern.later[node].push_back(pattern.order[later]);
        // Eliminating a node links all its neighbours, which the first of them passes on.
        if (!linked[k].empty()) linked[*linked[k].begin()].insert(std::next(linked[k].begin()), linked[k].end());
        const Index count = std::ssize(linked[k]);
        pattern.first[node] = pattern.blocks;
        pattern.blocks += 1 + count;
        pattern.operations += std::pow(size, 3) * (1.0 / 3 + count + count * count) / 2;
    }
    pattern_ = std::make_shared<const Pattern>(std::move(pattern));
}

void BlockCholesky::clear() {
    values_.setZero(size_, size_ * pattern_->blocks);
}

/// The first column of the block that links two nodes.
Index BlockCholesky::start(Index node, Index later) const {
    const auto& all = pattern_->later[node];
    return size_ * (pattern_->first[node] + (later == node ? 0 : 1 + (std::ranges::find(all, later) - all.begin())));
}

Eigen::Map<const Matrix> BlockCholesky::block(Index node, Index k) const {
    return {&values_(0, size_ * (pattern_->first[node] + k)), size_, size_};
}

void BlockCholesky::add(Index row, const ConstMatrixView& a, Index column, const ConstMatrixView& b) {
    const Index node = row / size_;
    const Index other = column / size_;
    if (node == other ? row < column : pattern_->rank[node] > pattern_->rank[other]) return add(column, b, row, a);
    multiply(a, Form::transposed, b, Form::plain,
             values_.block(row % size_, start(node, other) + column % size_, a.cols(), b.cols()), 1, 1);
}

void BlockCholesky::add(Index row, const ConstMatrixView& a) {
    add_gram(a, values_.block(row % size_, start(row / size_, row / size_) + row % size_, a.cols(), a.cols()));
}

Vector BlockCholesky::diagonal() const {
    Vector all(size_ * std::ssize(pattern_->order));
    for (const Index node : pattern_->order) all.segment(node * size_, size_) = block(node, 0).diagonal();
    return all;
}

void BlockCholesky::add_to_diagonal(const Vector& more) {
    for (const Index node : pattern_->order)
        values_.middleCols(start(node, node), size_).diagonal() += more.segment(node * size_, size_);
}

bool BlockCholesky::factorise() {
    for (const Index node : pattern_->order) {
        const auto& later = pattern_->later[node];
        const Index own = start(node, node);
        if (!bbilo::factorise(values_.middleCols(own, size_))) return false;
        if (later.empty()) continue;
        solve_triangular(block(node, 0), Form::plain, values_.middleCols(own + size_, size_ * std::ssize(later)));
        for (Index i = 0; i < std::ssize(later); ++i) {
            add_gram(block(node, 1 + i), values_.middleCols(start(later[i], later[i]), size_), -1);
            for (Index j = i + 1; j < std::ssize(later); ++j) {
                multiply(block(node, 1 + i), Form::transposed, block(node, 1 + j), Form::plain,
                         values_.middleCols(start(later[i], later[j]), size_), -1, 1);
            }
        }
    }
    return true;
}

void BlockCholesky::solve(std::span<double> x) const {
    const auto part = [&](Index node) { return view(x.subspan(node * size_, size_)); };
    for (const Index node : pattern_->order) {
        block(node, 0).triangularView<Eigen::Lower>().solveInPlace(part(node));
        Index k = 0;
        for (const Index later : pattern_->later[node])
            part(later).noalias() -= block(node, ++k).transpose() * part(node);
    }
    for (auto node = pattern_->order.rbegin(); node != pattern_->order.rend(); ++node) {
        Index k = 0;
        for (const Index later : pattern_->later[*node]) part(*node).noalias() -= block(*node, ++k) * part(later);
        block(*node, 0).transpose().triangularView<Eigen::Upper>().solveInPlace(part(*node));
    }
}

void BlockCholesky::multiply_transposed(MatrixView x) const {
    for (const Index node : pattern_->order) {
        auto own = x.middleRows(node * size_, size_);
        own = inner_product(Matrix(block(node, 0).triangularView<Eigen::Lower>()), own);
        Index k = 0;
        for (const Index later : pattern_->later[node])
            multiply(block(node, ++k), Form::plain, x.middleRows(later * size_, size_), Form::plain, own, 1, 1);
    }
}

void BlockCholesky::solve_transposed(MatrixView x) const {
    for (auto node = pattern_->order.rbegin(); node != pattern_->order.rend(); ++node) {
        auto own = x.middleRows(*node * size_, size_);
        Index k = 0;
        for (const Index later : pattern_->later[*node])
            multiply(block(*node, ++k), Form::plain, x.middleRows(later * size_, size_), Form::plain, own, -1, 1);
        solve_triangular(block(*node, 0), Form::transposed, own);
    }
}

}  // namespace bbilo
