#pragma once

#include <bbilo/model.hpp>

namespace bbilo {

/// One experiment's constants, tables and events, put into a model that serves them all.
class Instance {
public:
    /// Throws InputError if a table that is split has no rows for it.
    Instance(const Model& stated, std::string experiment, std::vector<double> constants);

    Expr operator()(const Expr& e) const;
    [[nodiscard]] Model model() const;

private:
    const Model& stated_;
    std::string experiment_;
    std::vector<double> constants_;
    std::map<const Primitive*, std::shared_ptr<const Primitive>> tables_;
};

/// True if an expression holds a constant, or a table that is split.
bool differs_by_experiment(const Model& stated, const Expr& e);

}  // namespace bbilo
