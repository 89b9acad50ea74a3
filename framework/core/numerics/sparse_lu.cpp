#include "numerics/sparse_lu.hpp"

#include "numerics/small_cholesky.hpp"

#include <dmumps_c.h>
#include <metis.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <mutex>
#include <numeric>

namespace bbilo {
namespace {

/// METIS draws on the C library's random numbers, and MUMPS on variables of its own.
std::mutex& library_lock() {
    static std::mutex lock;
    return lock;
}

// From MUMPS's manual, which numbers its controls from 1.
enum Job { start = -1, end = -2, analysis = 1, factorisation = 2, solution = 3 };
enum Control {
    error_stream = 0,
    warning_stream = 1,
    information_stream = 2,
    verbosity = 3,
    column_permutation = 5,
    ordering = 6,
    scaling = 7,
    plain_system = 8,
    symmetric_strategy = 11,
    spare_percent = 13,
};
constexpr int sequential_world = -987654;
constexpr int general_symmetric = 2;
constexpr int given_order = 1;
constexpr int iterated_scaling = 7;
constexpr int no_memory = -13;

/// Pivots that were put off need more work space than the analysis foresaw.
bool wants_space(int status) {
    return status == -8 || status == -9 || status == -17 || status == -20;
}

}  // namespace

SparsePattern::SparsePattern(std::vector<std::vector<int>> rows) : ranks_(rows.size()) {
    std::vector<idx_t> starts{0};
    std::vector<idx_t> neighbours;
    for (int row = 0; row < std::ssize(rows); ++row) {
        std::vector<int> own = std::move(rows[row]);
        own.push_back(row);
        std::ranges::sort(own);
        own.erase(std::unique(own.begin(), own.end()), own.end());
        columns_.insert(columns_.end(), own.begin(), own.end());
        starts_.push_back(static_cast<int>(columns_.size()));
        std::ranges::remove_copy(own, std::back_inserter(neighbours), row);
        starts.push_back(static_cast<idx_t>(neighbours.size()));
    }
    idx_t count = size();
    std::vector<idx_t> order(count);
    std::vector<idx_t> ranks(count);
    const std::scoped_lock lock(library_lock());
    if (METIS_NodeND(&count, starts.data(), neighbours.data(), nullptr, nullptr, order.data(), ranks.data()) !=
        METIS_OK)
        throw std::bad_alloc();
    std::ranges::transform(ranks, ranks_.begin(), [](idx_t rank) { return rank + 1; });
}

void SparsePattern::add(int row, std::span<const int> columns, std::span<const double> entries,
                        std::span<double> values) const {
    int place = starts_[row];
    for (std::size_t k = 0; k < columns.size(); ++k) {
        while (columns_[place] != columns[k]) ++place;
        values[place] += entries[k];
    }
}

SparseMatrix::SparseMatrix(const SparsePattern& pattern, std::span<const double> values) {
    values_.reserve(values.size() - std::ranges::count(values, 0.0));
    columns_.reserve(values_.capacity());
    for (int row = 0; row < pattern.size(); ++row) {
        for (int k = pattern.starts_[row]; k < pattern.starts_[row + 1]; ++k) {
            if (values[k] == 0) continue;
            columns_.push_back(pattern.columns_[k]);
            values_.push_back(values[k]);
        }
        starts_.push_back(static_cast<int>(columns_.size()));
    }
}

void SparseMatrix::multiply(double factor, std::span<const double> in, bool transposed, std::span<double> out) const {
    const double* values = values_.data();
    const int* columns = columns_.data();
    for (std::size_t row = 0; row + 1 < starts_.size(); ++row) {
        int k = starts_[row];
        const int end = starts_[row + 1];
        if (transposed) {
            const double own = factor * in[row];
#pragma GCC unroll 4
            for (; k < end; ++k) out[columns[k]] += values[k] * own;
            continue;
        }
        // Separate sums overlap their additions, and are faster than a vector's gathers.
        std::array<double, 4> sums{};
        for (; k + 4 <= end; k += 4) {
            for (int j = 0; j < 4; ++j) sums[j] += values[k + j] * in[columns[k + j]];
        }
        for (; k < end; ++k) sums[0] += values[k] * in[columns[k]];
        out[row] += factor * (sums[0] + sums[1] + sums[2] + sums[3]);
    }
}

void SparseMatrix::add_to(double factor, const SparsePattern& pattern, std::span<double> values) const {
    for (int row = 0; row < pattern.size(); ++row) {
        int place = pattern.starts_[row];
        for (int k = starts_[row]; k < starts_[row + 1]; ++k) {
            while (pattern.columns_[place] != columns_[k]) ++place;
            values[place] += factor * values_[k];
        }
    }
}

struct SparseLu::Instance {
    Instance(const SparsePattern& pattern, bool symmetric) : symmetric(symmetric), ranks(pattern.ranks_) {
        for (int row = 0; row < pattern.size(); ++row) {
            for (int k = pattern.starts_[row]; k < pattern.starts_[row + 1]; ++k) {
                if (symmetric && pattern.columns_[k] > row) break;
                rows.push_back(row + 1);
                columns.push_back(pattern.columns_[k] + 1);
                places.push_back(k);
            }
        }
        mumps.par = 1;
        mumps.sym = symmetric ? general_symmetric : 0;
        mumps.comm_fortran = sequential_world;
        run(start);
        for (const Control silent : {error_stream, warning_stream, information_stream, verbosity})
            mumps.icntl[silent] = 0;
        // The analysis must not look at values, or a factorisation would depend on the one before.
        mumps.icntl[column_permutation] = 0;
        mumps.icntl[symmetric_strategy] = 1;
        mumps.icntl[scaling] = iterated_scaling;
        mumps.icntl[ordering] = given_order;
        mumps.n = pattern.size();
        mumps.nnz = std::ssize(rows);
        mumps.irn = rows.data();
        mumps.jcn = columns.data();
        mumps.perm_in = ranks.data();
        if (run(analysis) < 0) throw std::bad_alloc();
    }
    Instance(const Instance&) = delete;
    Instance& operator=(const Instance&) = delete;
    ~Instance() { run(end); }

    int run(Job job) {
        const std::scoped_lock lock(library_lock());
        mumps.job = job;
        dmumps_c(&mumps);
        return mumps.infog[0];
    }

    DMUMPS_STRUC_C mumps{};
    bool symmetric;
    std::vector<int> ranks;
    std::vector<int> rows;
    std::vector<int> columns;
    std::vector<int> places;
    std::vector<double> values;
};

SparseLu::SparseLu(std::shared_ptr<const SparsePattern> pattern) : pattern_(std::move(pattern)) {}

SparseLu::~SparseLu() = default;

bool SparseLu::factorise(std::span<const double> values) {
    if (!std::isfinite(std::reduce(values.begin(), values.end()))) return false;
    const SparsePattern& pattern = *pattern_;
    std::vector<double> sizes(pattern.size());
    for (int row = 0; row < pattern.size(); ++row) {
        for (int k = pattern.starts_[row]; k < pattern.starts_[row + 1]; ++k) sizes[row] += std::abs(values[k]);
    }
    bool symmetric = true;
    std::vector<int> next = pattern.starts_;  // Rows are met in order, so each finds its mirror images in order too
    for (int row = 0; row < pattern.size() && symmetric; ++row) {
        for (int k = pattern.starts_[row]; k < pattern.starts_[row + 1]; ++k) {
            const int column = pattern.columns_[k];
            symmetric &= std::abs(values[k] - values[next[column]++]) <= 1e-13 * std::min(sizes[row], sizes[column]);
        }
    }
    if (symmetric && !small_)
        small_ = std::make_unique<SmallCholesky>(pattern.starts_, pattern.columns_, pattern.ranks_);
    is_small_ = symmetric && small_->factorise(values);
    if (is_small_) return true;
    if (!instance_ || instance_->symmetric != symmetric) instance_ = std::make_unique<Instance>(pattern, symmetric);
    Instance& own = *instance_;
    own.values.resize(own.places.size());
    std::ranges::transform(own.places, own.values.begin(), [&](int place) { return values[place]; });
    own.mumps.a = own.values.data();
    int status = own.run(factorisation);
    while (wants_space(status) && own.mumps.icntl[spare_percent] < 2000) {
        own.mumps.icntl[spare_percent] = 2 * own.mumps.icntl[spare_percent] + 20;
        status = own.run(factorisation);
    }
    if (status == no_memory) throw std::bad_alloc();
    return status >= 0;
}

void SparseLu::solve(std::span<double> right, bool transposed) {
    if (is_small_) return small_->solve(right);
    instance_->mumps.icntl[plain_system] = transposed ? 0 : 1;
    instance_->mumps.rhs = right.data();
    if (instance_->run(solution) < 0) std::ranges::fill(right, NAN);
}

double SparseLu::operations() const {
    if (is_small_) return small_->operations();
    return instance_ ? instance_->mumps.rinfog[2] : 0;
}

double SparseLu::numbers() const {
    if (is_small_) return small_->numbers();
    // A count that would overflow comes in millions, with a minus sign.
    const double entries = instance_ ? instance_->mumps.infog[28] : 0;
    return entries < 0 ? -1e6 * entries : entries;
}

}  // namespace bbilo
