#include "settings/declared.hpp"

#include "settings/access.hpp"

namespace bbilo {

std::vector<std::string> declared_keys(const Settings& table) {
    std::vector<std::string> keys;
    for (const auto& description : SettingsAccess::descriptions(table)) {
        std::string key = description.path.substr(0, description.path.find('.'));
        if (keys.empty() || keys.back() != key) keys.push_back(std::move(key));
    }
    return keys;
}

std::vector<std::vector<Text>> rows_of_texts(Settings& table, std::string_view key, std::string_view meaning,
                                             bool one_may_be_flat) {
    return SettingsAccess::rows(table, key, meaning, one_may_be_flat);
}

}  // namespace bbilo
