#include "sweep/plan.hpp"

#include "settings/access.hpp"
#include "settings/spelling.hpp"
#include "text/characters.hpp"
#include "text/encoding.hpp"

#include <fmt/core.h>

#include <map>
#include <set>

namespace bbilo::sweep {
namespace {

namespace fs = std::filesystem;
using Type = SettingNode::Type;
using Leaves = std::vector<std::pair<std::string, const SettingNode*>>;

constexpr double most_points = 100'000;
constexpr std::size_t most_sweep_bytes = 1 << 20;

/// The values below a table by their dotted paths, so that a key means the same with quotes and without.
Leaves leaves(const SettingNode* table, const std::string& prefix = "") {
    Leaves found;
    if (table == nullptr) return found;
    for (const SettingNode& child : table->children) {
        if (child.type != Type::table) {
            found.emplace_back(prefix + child.key, &child);
            continue;
        }
        for (auto& leaf : leaves(&child, prefix + child.key + ".")) found.push_back(std::move(leaf));
    }
    return found;
}

/// An assignment's paths start from the working directory, and a sweep's from its own folder.
void anchor_paths(SettingNode& value, const std::string& key) {
    for (SettingNode& child : value.children) anchor_paths(child, "." + child.key);
    if (value.type != Type::string) return;
    const fs::path path = value.folder / value.text;
    std::error_code error;
    if (key.ends_with(".file") || (path.has_extension() && fs::is_regular_file(path, error))) value.text = path;
}

Setting setting_of(const std::string& key, SettingNode value) {
    if (key == "seed") throw InputError(value.place, "seeds have a list of their own; write seeds = [1, 2] at the top");
    const std::string shown = printable(value.type == Type::string ? value.text : spell_toml(value));
    anchor_paths(value, key);
    return {key, spell_toml(value), shown, value.place};
}

Factor grid_factor(const std::string& key, const SettingNode& list) {
    if (list.type != Type::list || list.children.empty()) {
        throw InputError(list.place, fmt::format("{} needs a list of the values to try, as in [32, 128]", quote(key)));
    }
    Factor factor{printable(key)};
    for (const SettingNode& value : list.children) {
        const Setting setting = setting_of(key, value);
        const bool numeric = value.type == Type::integer || value.type == Type::real;
        factor.levels.push_back({setting.shown, numeric ? value.real : NAN, {setting}});
    }
    return factor;
}

Factor variant_factor(std::vector<Settings> tables, SettingNode& written) {
    if (written.type != Type::list) throw InputError(written.place, "start each variant with [[variants]]");
    Factor factor{"variant"};
    auto table = tables.begin();
    for (SettingNode& variant : written.children) {
        SettingsAccess::pass_over(*table, "set");
        Level level{printable(table->text("name", "What the results call this variant").value)};
        if (level.label.empty()) throw InputError(variant.find("name")->place, "this name is empty; name the variant");
        const char* meaning = "An experiment in place of the sweep's";
        if (table->optional_text("base", meaning)) level.base = table->file("base", meaning);
        const SettingNode* set = variant.find("set");
        if (set != nullptr && set->type != Type::table) {
            throw InputError(set->place, "'set' is a table, as in set = { \"finetuner.rank\" = 8 }");
        }
        for (const auto& [key, value] : leaves(set)) level.settings.push_back(setting_of(key, *value));
        factor.levels.push_back(std::move(level));
        ++table;
    }
    return factor;
}

/// Without any seeds, it has one level that leaves the base's seed alone.
Factor seed_factor(const std::vector<Text>& seeds) {
    Factor factor{"seed"};
    for (const auto& [seed, place] : seeds)
        factor.levels.push_back({printable(seed), NAN, {{"seed", seed, seed, place}}});
    if (seeds.empty()) factor.levels.emplace_back();
    return factor;
}

Forecast read_forecast(Settings table) {
    Settings at = table.table("at", "The coordinates of the point");
    Forecast forecast{table.text("of", "An expression in fields, functions and parameters")};
    for (const std::string& name : at.keys()) {
        forecast.at.emplace_back(Text{name, at.place(name)}, at.number(name, 0, "A coordinate"));
    }
    return forecast;
}

void check_factors(const Plan& plan) {
    std::map<std::string, const Factor*> owners;
    double points = 1;
    for (const Factor& factor : plan.factors) {
        points *= static_cast<double>(factor.levels.size());
        std::set<std::string> labels;
        for (const Level& level : factor.levels) {
            if (!labels.insert(level.label).second) {
                throw InputError(level.settings.empty() ? Place{plan.file.string()} : level.settings.front().place,
                                 fmt::format("{} {} is listed twice; give each once", factor.name, quote(level.label)));
            }
            for (const Setting& setting : level.settings) {
                if (owners.emplace(setting.key, &factor).first->second == &factor) continue;
                throw InputError(setting.place, fmt::format("{} is already set by a variant or the grid; keep one",
                                                            quote(setting.key)));
            }
        }
    }
    if (points > most_points) {
        throw InputError({plan.file.string()},
                         fmt::format("this sweep has {:.0f} points, and the most is {:.0f}; list fewer values or "
                                     "seeds, or split it",
                                     points, most_points));
    }
}

}  // namespace

std::size_t Plan::size() const {
    std::size_t points = 1;
    for (const Factor& factor : factors) points *= factor.levels.size();
    return points;
}

Choice Plan::choice(std::size_t point) const {
    Choice levels(factors.size());
    for (std::size_t i = factors.size(); i-- > 0;) {
        levels[i] = point % factors[i].levels.size();
        point /= factors[i].levels.size();
    }
    return levels;
}

fs::path Plan::base_of(std::size_t point) const {
    const fs::path& own = factors.front().levels[choice(point).front()].base;
    return own.empty() ? base : own;
}

std::vector<Setting> Plan::settings(std::size_t point) const {
    const Choice levels = choice(point);
    std::vector<Setting> all;
    for (std::size_t i = 0; i < factors.size(); ++i) {
        const auto& own = factors[i].levels[levels[i]].settings;
        all.insert(all.end(), own.begin(), own.end());
    }
    return all;
}

std::string Plan::label(std::size_t point, bool brief) const {
    const Choice levels = choice(point);
    std::string text;
    for (std::size_t i = 0; i < factors.size(); ++i) {
        if (brief && factors[i].levels.size() < 2 && size() > 1) continue;
        const std::string& level = factors[i].levels[levels[i]].label;
        if (!level.empty()) text += fmt::format("{}{} = {}", text.empty() ? "" : ", ", factors[i].name, level);
    }
    return text.empty() ? "base" : text;
}

Plan read_plan(const fs::path& file) {
    const std::string toml = decode(read_bytes(file, most_sweep_bytes), file.string()).text;
    Settings top = Settings::parse(toml, file);
    SettingNode written = parse_toml(toml, file.string(), file.parent_path());

    Plan plan{.file = file, .base = top.file("base", "The experiment that each point changes")};
    const std::vector<Settings> variants = top.tables("variants", "Settings that change together");
    if (!variants.empty()) plan.factors.push_back(variant_factor(variants, *written.find("variants")));
    if (SettingsAccess::pass_over(top, "grid")) {
        for (const auto& [key, list] : leaves(written.find("grid"))) plan.factors.push_back(grid_factor(key, *list));
    }
    plan.factors.push_back(seed_factor(top.texts("seeds", "Each combination runs once with each")));
    const bool predicts = written.find("predict") != nullptr;
    const Settings predict = top.table("predict", "What each run predicts");
    if (predicts) plan.forecast = read_forecast(predict);

    // The engine reads its own table, from a copy of the file.
    SettingsAccess::pass_over(top, "engine");
    plan.engine = Settings::parse(toml, file).table("engine");
    top.finish();
    check_factors(plan);
    return plan;
}

}  // namespace bbilo::sweep
