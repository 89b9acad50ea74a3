#pragma once

#include <bbilo/network.hpp>

#include <optional>
#include <span>
#include <vector>

namespace bbilo {

/// One derivative that travels through a network: an order in the coordinates, and at most one direction in theta.
struct Stream {
    Order order{};
    std::optional<std::size_t> direction;

    auto operator<=>(const Stream&) const = default;  // NOLINT(modernize-use-nullptr): it compares with the literal 0
};

/// The derivatives that travel together, and the rules that take them through a network's nonlinear steps. An array
/// holds `count` numbers of each stream, one stream after another, so a dense layer is one matrix product for them all.
class Streams {
public:
    /// The wanted orders and all below them, each plain and along each direction. The value comes first.
    explicit Streams(std::span<const Order> wanted, std::size_t directions = 0);

    [[nodiscard]] std::size_t size() const { return streams_.size(); }
    [[nodiscard]] const Stream& operator[](std::size_t i) const { return streams_[i]; }
    [[nodiscard]] std::size_t find(const Stream& stream) const;

    /// y = activation(z), by Faa di Bruno's formula; and dz += its adjoint applied to dy.
    template <typename T>
    void activate(Activation activation, const T* z, T* y, std::size_t count) const;
    template <typename T>
    void activate_back(Activation activation, const T* z, const T* dy, T* dz, std::size_t count) const;

    /// y = a * b, by Leibniz's rule; and da += its adjoint in a, applied to dy.
    template <typename T>
    void multiply(const T* a, const T* b, T* y, std::size_t count) const;
    template <typename T>
    void multiply_back(const T* b, const T* dy, T* da, std::size_t count) const;

private:
    /// A part of stream `out`: the coefficient times the factors. In the chain rule it is also multiplied by the
    /// activation's derivative of the order that the factors number; in the product rule there is one factor a side.
    struct Product {
        std::size_t out = 0;
        double coefficient = 1;
        std::vector<std::size_t> factors;
    };

    void add_chain_rule(std::size_t out);
    void add_product_rule(std::size_t out);

    std::vector<Stream> streams_;
    std::vector<Product> chain_rule_;
    std::vector<Product> product_rule_;
    std::size_t highest_ = 0;
};

}  // namespace bbilo
