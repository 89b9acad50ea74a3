#include "commands/predict_subjects.hpp"

#include "commands/predict_vtu.hpp"

namespace bbilo {

std::vector<Subject> subjects_of(const Arguments& arguments, const Model& model) {
    const auto parsed = [&](const std::string& text) {
        return parse({text, {"--of"}}, model.scope(), "the expression");
    };
    if (!arguments.expression.empty()) return {{"", parsed(arguments.expression)}};
    std::vector<Subject> fields;
    for (const Field& field : model.fields()) {
        if (!field.auxiliary) fields.push_back({field.name, parsed(field.name)});
    }
    if (fields.empty() || !VtuPrediction::wanted(arguments.out))
        throw InputError({"--of"}, "say what to predict, as in --of u. Only a .vtu file has every field by default");
    if (fields.size() == 1) fields.front().name.clear();
    return fields;
}

Expr joined(const std::vector<Subject>& subjects) {
    Expr sum;
    for (const Subject& subject : subjects) sum = sum + subject.expression;
    return sum;
}

}  // namespace bbilo
