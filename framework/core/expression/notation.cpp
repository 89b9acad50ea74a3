#include "expression/notation.hpp"

#include "expression/lexer.hpp"
#include "text/characters.hpp"
#include "text/numeral.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace bbilo {
namespace {

/// Nobody copies a longer formula from a book, and the search takes the square of the length.
constexpr std::size_t longest_text = 2000;

using Names = std::vector<std::string>;

/// What a scope offers a derivative. Longer names come first.
struct Vocabulary {
    Names samples;
    Names coordinates;

    explicit Vocabulary(const Scope& scope) {
        for (const auto& [name, entry] : scope.names) {
            if (entry.role == "coordinate") coordinates.push_back(name);
            const bool varies = entry.role == "definition" && !entry.value.constant();
            if (entry.role == "field" || entry.role == "function" || varies) samples.push_back(name);
        }
        std::ranges::stable_sort(samples, std::greater(), &std::string::size);
        std::ranges::stable_sort(coordinates, std::greater(), &std::string::size);
    }
};

/// What is left of a text. Each `take` moves on only if it succeeds.
struct Cursor {
    std::string_view rest;

    void take_character() {
        do rest.remove_prefix(1);
        while (!rest.empty() && (static_cast<unsigned char>(rest[0]) & 0xC0) == 0x80);
    }

    [[nodiscard]] bool in_word() const {
        if (rest.empty()) return false;
        Cursor after = *this;
        after.take_character();
        return is_name("a" + std::string(rest.substr(0, rest.size() - after.rest.size())));
    }

    std::string take_any(const Names& words) {
        const std::string_view next = rest.substr(std::min(rest.find_first_not_of(' '), rest.size()));
        const auto found = std::ranges::find_if(words, [&](const std::string& word) { return next.starts_with(word); });
        if (found == words.end()) return "";
        rest = next.substr(found->size());
        return *found;
    }
    bool take(const Names& words) { return !take_any(words).empty(); }

    std::size_t take_order() {
        const std::string power = take_any({"^2", "^3", "^4", "^{2}", "**2", "²", "³", "⁴", "2", "3", "4"});
        const auto has = [&](std::string_view a, std::string_view b) { return power.ends_with(a) || power == b; };
        return power.empty() ? 1 : has("4", "⁴") ? 4 : has("3", "³") ? 3 : 2;
    }

    /// The parts between the commas of a pair of round brackets.
    Names take_arguments() {
        Cursor inside = *this;
        if (!inside.take({"("})) return {};
        Names parts(1);
        for (std::size_t i = 0, depth = 0; i < inside.rest.size(); ++i) {
            const char c = inside.rest[i];
            if (depth == 0 && (c == ',' || c == ')')) {
                parts.back() = std::string(trimmed(parts.back()));
                if (c == ')') return rest = inside.rest.substr(i + 1), parts;
                parts.emplace_back();
                continue;
            }
            depth += c == '(' ? 1 : c == ')' ? -1 : 0;
            parts.back() += c;
        }
        return {};
    }
};

const Names& partial_signs() {
    static const Names signs{"\\partial", "partial", "∂", "d"};
    return signs;
}

/// u_xt for a name, and diff(e, x, t) for anything else.
std::string derivative(const std::string& of, const Names& along) {
    const bool named = is_name(of);
    std::string text = named ? of + "_" : "diff(" + of;
    for (const std::string& coordinate : along) text += (named ? "" : ", ") + coordinate;
    return named ? text : text + ")";
}

std::string take_operand(Cursor& text, const Vocabulary& known) {
    Cursor bracketed = text;
    if (const Names parts = bracketed.take_arguments(); parts.size() == 1) return text = bracketed, parts[0];
    return text.take_any(known.samples);
}

/// du/dt, ∂²u/∂x², d/dx(k*u_x), \frac{du}{dt}, dudt
std::string leibniz(Cursor& text, const Vocabulary& known) {
    const bool fraction = text.take({"\\frac{"});
    if (!text.take(partial_signs())) return "";
    const std::size_t order = text.take_order();
    std::string of = take_operand(text, known);
    if (!text.take({fraction ? "}{" : "/"}) && (fraction || of.empty())) return "";
    text.take({"_"});
    Names along;
    while (along.size() < order && text.take(partial_signs())) {
        const std::string coordinate = text.take_any(known.coordinates);
        if (coordinate.empty()) return "";
        along.insert(along.end(), order > 1 ? text.take_order() : 1, coordinate);
    }
    if (along.size() != order || (fraction && !text.take({"}"}))) return "";
    if (of.empty()) of = take_operand(text, known);
    return of.empty() ? "" : derivative(of, along);
}

Names take_coordinates(Cursor& text, const Vocabulary& known) {
    const bool braced = text.take({"{"});
    Names along;
    while (!text.rest.starts_with(' ')) {
        const std::string coordinate = text.take_any(known.coordinates);
        if (coordinate.empty()) break;
        along.insert(along.end(), text.rest.starts_with('^') || text.rest.starts_with("²") ? text.take_order() : 1,
                     coordinate);
    }
    return braced && !text.take({"}"}) ? Names{} : along;
}

/// ∂_t u, \partial_{xx} u
std::string subscript_operator(Cursor& text, const Vocabulary& known) {
    if (!text.take({"\\partial_", "∂_", "∂", "d_"})) return "";
    const Names along = take_coordinates(text, known);
    const std::string of = along.empty() ? "" : take_operand(text, known);
    return of.empty() ? "" : derivative(of, along);
}

/// u_{xx}; u' where there is one coordinate; a dot for time
std::string marked_name(Cursor& text, const Vocabulary& known) {
    const std::string dots = text.take_any({"\\ddot{", "\\dot{", "ddot(", "dot("});
    const std::string of = text.take_any(known.samples);
    if (of.empty() || (!dots.empty() && !text.take({"}", ")"}))) return "";
    const std::string mark = dots.empty() ? text.take_any({"_ddot", "_dot", "ddot", "dot", "\u0308", "\u0307"}) : dots;
    if (!mark.empty() && std::ranges::count(known.coordinates, "t") > 0)
        return derivative(of, Names(mark.find("ddot") != std::string::npos || mark == "\u0308" ? 2 : 1, "t"));
    if (text.rest.starts_with("_{") && text.take({"_"})) {
        const Names along = take_coordinates(text, known);
        return along.empty() ? "" : derivative(of, along);
    }
    std::size_t primes = 0;
    for (std::string prime; !(prime = text.take_any({"'", "′", "’", "″"})).empty();) primes += prime == "″" ? 2 : 1;
    return primes > 0 && known.coordinates.size() == 1 ? derivative(of, Names(primes, known.coordinates[0])) : "";
}

/// e^x
std::string power_of_e(Cursor& text, const Vocabulary& /*known*/) {
    if (!text.take({"e^", "e**"})) return "";
    const Names exponent = text.take_arguments();
    return exponent.size() == 1 ? "exp(" + exponent[0] + ")" : "";
}

/// Writes a text again, with each piece of notation in our spelling.
class Translation {
public:
    Translation(const Scope& scope, bool condition) : scope_(scope), known_(scope), condition_(condition) {}

    /// Empty if there is none at that byte.
    std::string of(std::string_view text, std::optional<std::size_t> offset) {
        std::string result = pass(text, offset);
        if (!concerned_) return "";
        // A derivative may stand inside another, or before a place: du/dx(0, t).
        for (int again = 0; again < 2; ++again) result = pass(result, {});
        return one_place() ? without_places(result) : result;
    }

    std::size_t first = 0;  ///< The bytes of the piece at fault
    std::size_t length = 0;

private:
    std::string pass(std::string_view text, std::optional<std::size_t> offset) {
        std::string result;
        bool follows_factor = false;  // Books leave out the sign of a product
        for (Cursor here{text}; !here.rest.empty();) {
            const std::size_t start = text.size() - here.rest.size();
            Cursor after = here;
            const std::string word(take_word(after));
            const std::string ours = word == " " ? "" : piece(here, word);
            if (ours.empty()) here = after;
            if (!ours.empty() && follows_factor) result.replace(result.find_last_not_of(' ') + 1, result.size(), "*");
            if (word != " ")
                follows_factor = !ours.empty() || word == ")" || scope_.names.contains(word) || read_numeral(word);
            result += ours.empty() ? word : ours;
            const std::size_t end = text.size() - here.rest.size();
            if (ours.empty() || concerned_ || (offset && (*offset < start || *offset >= end))) continue;
            concerned_ = true;
            first = start, length = end - start;
        }
        return result;
    }

    /// A whole name or number, or else one character.
    static std::string_view take_word(Cursor& text) {
        const std::string_view all = text.rest;
        const bool word = text.in_word();
        do text.take_character();
        while (word && text.in_word());
        return all.substr(0, all.size() - text.rest.size());
    }

    std::string piece(Cursor& text, const std::string& word) {
        const bool declared = scope_.names.contains(word) && std::ranges::count(known_.samples, word) == 0;
        for (const auto form : {leibniz, subscript_operator, marked_name, power_of_e}) {
            Cursor after = text;
            const std::string ours = declared && word != "d" ? "" : form(after, known_);
            if (!ours.empty() && !after.in_word()) return text = after, ours;
        }
        const auto is_base = [&](const std::string& name) { return word == name || word.starts_with(name + "_"); };
        if (declared || scope_.tables.contains(word) || std::ranges::none_of(known_.samples, is_base)) return "";
        Cursor after{text.rest.substr(word.size())};
        const auto place = place_of(after.take_arguments());
        if (!place) return "";
        text = after;
        if (place->empty()) return word;
        places_.push_back(*place);
        return fmt::format("{}({})", word, *place);
    }

    /// "x = 0" for the arguments 0 and t. Nothing where they are ours already, could be a factor, or leave it open
    /// which coordinate each is.
    [[nodiscard]] std::optional<std::string> place_of(const Names& arguments) const {
        Names free = known_.coordinates, positions;
        std::string place;
        bool ours = true;
        for (const std::string& argument : arguments) {
            const std::size_t equals = argument.find('=');
            const bool named = std::erase(free, trimmed(std::string_view(argument).substr(0, equals))) > 0;
            if (!named) positions.push_back(argument);
            if (named && equals != std::string::npos) place += (place.empty() ? "" : ", ") + argument;
            ours = ours && equals != std::string::npos;
        }
        if (ours) return {};
        if (positions.empty()) return place;
        const bool factor =
            arguments.size() == 1 && !read_numeral(positions[0]) && !(condition_ && is_name(positions[0]));
        if (factor || positions.size() > 1 || free.size() != 1) return {};
        return fmt::format("{}{}{} = {}", place, place.empty() ? "" : ", ", free[0], positions[0]);
    }

    [[nodiscard]] bool one_place() const {
        return condition_ && !places_.empty() && std::ranges::count(places_, places_[0]) == std::ssize(places_);
    }

    /// A condition says its place once, at the end, and has no range such as ", t > 0".
    [[nodiscard]] std::string without_places(std::string text) const {
        const std::string read = "(" + places_[0] + ")";
        for (std::size_t at = text.find(read); at != std::string::npos; at = text.find(read))
            text.erase(at, read.size());
        const Names parts = Cursor{"(" + text + ")"}.take_arguments();
        if (!parts.empty()) text = parts[0];
        return text.substr(0, std::min(text.find(" for "), text.find(" at "))) + " at " + places_[0];
    }

    const Scope& scope_;
    Vocabulary known_;
    bool condition_;
    bool concerned_ = false;
    Names places_;
};

}  // namespace

void refuse_notation(const Text& text, const Scope& scope, const std::string& what, std::optional<std::size_t> offset) {
    if (text.value.size() > longest_text) return;
    Translation translation(scope, what.starts_with("condition"));
    const std::string ours = translation.of(text.value, offset);
    if (ours.empty()) return;
    throw InputError(
        text, translation.first, translation.length,
        fmt::format("{} is not our notation, in {}; write \"{}\"",
                    quote(text.value.substr(translation.first, translation.length)), what, printable(ours)));
}

}  // namespace bbilo
