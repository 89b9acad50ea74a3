#include "neural/streams.hpp"

#include "neural/activation.hpp"

#include <algorithm>
#include <map>
#include <numeric>
#include <set>

namespace bbilo {
namespace {

/// The variables that a stream differentiates along, with repeats. The last index stands for its direction.
std::vector<std::size_t> variables(const Stream& stream) {
    std::vector<std::size_t> list;
    for (std::size_t axis = 0; axis < max_coordinates; ++axis) list.insert(list.end(), stream.order[axis], axis);
    if (stream.direction) list.push_back(max_coordinates);
    return list;
}

Stream raised(Stream stream, std::size_t variable, const Stream& whole) {
    if (variable == max_coordinates) {
        stream.direction = whole.direction;
    } else {
        ++stream.order[variable];
    }
    return stream;
}

/// Sums of products of streams.
using Polynomial = std::map<std::vector<Stream>, double>;

/// out += coefficient * the product of the arrays. Up to three arrays take one pass.
template <typename T>
[[gnu::always_inline]] inline void add_product(T coefficient, std::span<const T*> arrays, T* out, std::size_t count) {
    alignas(64) T merged[strip_length];
    while (arrays.size() > 3) {
        const T* a = arrays[0];
        const T* b = arrays[1];
#pragma omp simd
        for (std::size_t i = 0; i < count; ++i) merged[i] = a[i] * b[i];
        arrays = arrays.subspan(1);
        arrays[0] = merged;
    }
    const T* a = arrays[0];
    const T* b = arrays[1];
    const T* c = arrays.back();
    if (arrays.size() == 2) {  // NOLINT(bugprone-branch-clone): it cannot see inside `omp simd`
#pragma omp simd
        for (std::size_t i = 0; i < count; ++i) out[i] += coefficient * a[i] * b[i];
    } else {
#pragma omp simd
        for (std::size_t i = 0; i < count; ++i) out[i] += coefficient * a[i] * b[i] * c[i];
    }
}

}  // namespace

Streams::Streams(std::span<const Order> wanted, std::size_t directions) {
    std::set<Order> orders{Order{}};
    for (std::vector<Order> open(wanted.begin(), wanted.end()); !open.empty();) {
        const Order order = open.back();
        open.pop_back();
        if (!orders.insert(order).second) continue;
        for (std::size_t axis = 0; axis < max_coordinates; ++axis) {
            if (order[axis] > 0) --open.emplace_back(order)[axis];
        }
    }
    for (const Order& order : orders) {
        streams_.push_back({order, std::nullopt});
        for (std::size_t direction = 0; direction < directions; ++direction) streams_.push_back({order, direction});
    }
    for (std::size_t out = 0; out < streams_.size(); ++out) {
        highest_ = std::max(highest_, variables(streams_[out]).size());
        if (out > 0) add_chain_rule(out);
        add_product_rule(out);
    }
    if (highest_ >= most_derivatives) throw std::length_error("a derivative's order is too high for a network");
}

std::size_t Streams::find(const Stream& stream) const {
    return std::ranges::lower_bound(streams_, stream) - streams_.begin();
}

void Streams::add_chain_rule(std::size_t out) {
    const Stream& whole = streams_[out];
    Polynomial terms{{{}, 1}};
    for (const std::size_t variable : variables(whole)) {
        Polynomial next;
        for (const auto& [factors, coefficient] : terms) {
            // The last choice differentiates the activation, which brings a new factor.
            for (std::size_t choice = 0; choice <= factors.size(); ++choice) {
                std::vector<Stream> changed = factors;
                changed.resize(std::max(changed.size(), choice + 1));
                changed[choice] = raised(changed[choice], variable, whole);
                std::ranges::sort(changed);
                next[changed] += coefficient;
            }
        }
        terms = next;
    }
    for (const auto& [factors, coefficient] : terms) {
        Product& product = chain_rule_.emplace_back(Product{out, coefficient, {}});
        for (const Stream& factor : factors) product.factors.push_back(find(factor));
    }
}

void Streams::add_product_rule(std::size_t out) {
    const Stream& whole = streams_[out];
    Polynomial terms{{{Stream{}, Stream{}}, 1}};
    for (const std::size_t variable : variables(whole)) {
        Polynomial next;
        for (const auto& [sides, coefficient] : terms) {
            next[{raised(sides[0], variable, whole), sides[1]}] += coefficient;
            next[{sides[0], raised(sides[1], variable, whole)}] += coefficient;
        }
        terms = next;
    }
    for (const auto& [sides, coefficient] : terms) {
        product_rule_.push_back({out, coefficient, {find(sides[0]), find(sides[1])}});
    }
}

template <typename T>
void Streams::activate(Activation activation, const T* z, T* y, std::size_t count) const {
    ActivationStrip<T> slopes;
    std::array<const T*, most_derivatives + 2> arrays{};
    for (std::size_t first = 0; first < count; first += strip_length) {
        const std::size_t length = std::min(strip_length, count - first);
        differentiate(activation, z + first, length, highest_, slopes);
        std::copy_n(slopes[0], length, y + first);
        for (std::size_t stream = 1; stream < size(); ++stream) std::fill_n(y + stream * count + first, length, T{0});
        for (const Product& product : chain_rule_) {
            std::size_t used = 0;
            arrays[used++] = slopes[product.factors.size()];
            for (const std::size_t factor : product.factors) arrays[used++] = z + factor * count + first;
            add_product<T>(product.coefficient, {arrays.data(), used}, y + product.out * count + first, length);
        }
    }
}

template <typename T>
void Streams::activate_back(Activation activation, const T* z, const T* dy, T* dz, std::size_t count) const {
    ActivationStrip<T> slopes;
    std::array<const T*, most_derivatives + 2> arrays{};
    for (std::size_t first = 0; first < count; first += strip_length) {
        const std::size_t length = std::min(strip_length, count - first);
        differentiate(activation, z + first, length, highest_ + 1, slopes);
        arrays = {dy + first, slopes[1]};
        add_product<T>(1, {arrays.data(), 2}, dz + first, length);
        for (const Product& product : chain_rule_) {
            const std::size_t order = product.factors.size();
            // Each factor in turn is left out; the last turn differentiates the activation instead.
            for (std::size_t turn = 0; turn <= order; ++turn) {
                std::size_t used = 0;
                arrays[used++] = dy + product.out * count + first;
                arrays[used++] = slopes[turn == order ? order + 1 : order];
                for (std::size_t k = 0; k < order; ++k) {
                    if (k != turn) arrays[used++] = z + product.factors[k] * count + first;
                }
                const std::size_t target = turn == order ? 0 : product.factors[turn];
                add_product<T>(product.coefficient, {arrays.data(), used}, dz + target * count + first, length);
            }
        }
    }
}

template <typename T>
void Streams::multiply(const T* a, const T* b, T* y, std::size_t count) const {
    for (std::size_t first = 0; first < count; first += strip_length) {
        const std::size_t length = std::min(strip_length, count - first);
        for (std::size_t stream = 0; stream < size(); ++stream) std::fill_n(y + stream * count + first, length, T{0});
        for (const Product& product : product_rule_) {
            std::array<const T*, 2> arrays{a + product.factors[0] * count + first,
                                           b + product.factors[1] * count + first};
            add_product<T>(product.coefficient, arrays, y + product.out * count + first, length);
        }
    }
}

template <typename T>
void Streams::multiply_back(const T* b, const T* dy, T* da, std::size_t count) const {
    for (std::size_t first = 0; first < count; first += strip_length) {
        for (const Product& product : product_rule_) {
            std::array<const T*, 2> arrays{dy + product.out * count + first, b + product.factors[1] * count + first};
            add_product<T>(product.coefficient, arrays, da + product.factors[0] * count + first,
                           std::min(strip_length, count - first));
        }
    }
}

template void Streams::activate(Activation, const float*, float*, std::size_t) const;
template void Streams::activate(Activation, const double*, double*, std::size_t) const;
template void Streams::activate_back(Activation, const float*, const float*, float*, std::size_t) const;
template void Streams::activate_back(Activation, const double*, const double*, double*, std::size_t) const;
template void Streams::multiply(const float*, const float*, float*, std::size_t) const;
template void Streams::multiply(const double*, const double*, double*, std::size_t) const;
template void Streams::multiply_back(const float*, const float*, float*, std::size_t) const;
template void Streams::multiply_back(const double*, const double*, double*, std::size_t) const;

}  // namespace bbilo
