// The parts and their elements are those of SpreadsheetML, in ECMA-376.
#include "text/workbook.hpp"

#include "text/archive.hpp"
#include "text/characters.hpp"
#include "text/headings.hpp"
#include "text/numeral.hpp"
#include "text/records.hpp"
#include "text/sheet_text.hpp"

#include <fmt/core.h>
#include <pugixml.hpp>

#include <algorithm>

namespace bbilo {
namespace {

namespace fs = std::filesystem;

struct Relation {
    std::string id;
    std::string type;  ///< The last word of its address, which both editions of the standard share
    std::string part;
};

std::vector<Relation> relations_of(Archive& archive, const fs::path& part) {
    pugi::xml_document document;
    archive.load(part.parent_path() / "_rels" / (part.filename().string() + ".rels"), document);
    std::vector<Relation> found;
    for (const pugi::xml_node node : document.document_element().children("Relationship")) {
        found.push_back({node.attribute("Id").value(), fs::path(node.attribute("Type").value()).filename(),
                         (part.parent_path() / node.attribute("Target").value()).lexically_normal().relative_path()});
    }
    return found;
}

std::string part_of_type(const std::vector<Relation>& relations, std::string_view type) {
    const auto found = std::ranges::find(relations, type, &Relation::type);
    return found == relations.end() ? "" : found->part;
}

class Workbook {
public:
    Workbook(std::string_view bytes, const std::string& file, const TableOptions& options)
        : archive_(bytes, file), file_(file), options_(options) {
        const std::string main = part_of_type(relations_of(archive_, ""), "officeDocument");
        pugi::xml_document book;
        if (!main.ends_with(".xml") || !archive_.load(main, book)) archive_.refuse("it is some other kind of archive");
        const std::vector<Relation> relations = relations_of(archive_, main);
        for (const pugi::xml_node node : book.document_element().child("sheets").children("sheet")) {
            const auto found = std::ranges::find(relations, node.attribute("id").value(), &Relation::id);
            const bool cells = found != relations.end() && found->type == "worksheet";
            const bool visible = std::string_view(node.attribute("state").as_string("visible")) == "visible";
            sheets_.push_back({cells ? found->part : "", visible});
            names_.emplace_back(node.attribute("name").value());
        }
        pugi::xml_document strings, styles;
        archive_.load(part_of_type(relations, "sharedStrings"), strings);
        archive_.load(part_of_type(relations, "styles"), styles);
        shared_ = read_shared_parts(book, strings, styles);
    }

    Worksheet named(const Text& name) {
        const auto is_it = [&](const std::string& own) { return same_name(own, name.value); };
        auto found = std::ranges::find(names_, name.value);
        if (found == names_.end()) found = std::ranges::find_if(names_, is_it);
        const double number = read_numeral(name.value).value_or(0);
        if (number >= 1 && number <= static_cast<double>(names_.size()) && number == static_cast<int>(number) &&
            (options_.sheet_numbered || found == names_.end()))
            return read(static_cast<std::size_t>(number) - 1);
        if (found != names_.end()) return read(found - names_.begin());
        throw InputError(name.place,
                         fmt::format("{} has no sheet {}{}", file_, quote(name.value), suggestion(name.value, names_)));
    }

    /// The first sheet in view, unless one other has more of the expected columns.
    Worksheet likeliest() {
        std::vector<std::size_t> visible, best;
        for (std::size_t i = 0; i < sheets_.size(); ++i) {
            if (sheets_[i].visible && !sheets_[i].part.empty()) visible.push_back(i);
        }
        if (visible.empty()) archive_.refuse("it shows no sheet of cells");
        Worksheet chosen;
        std::size_t most = 0;
        for (const std::size_t i : visible) {
            Worksheet sheet = read(i);
            const std::size_t named = find_layout(sheet.text, options_.expected, "\t").named;
            if (best.empty() || named > most) {
                chosen = std::move(sheet);
                most = named;
                best.clear();
            }
            if (named == most) best.push_back(i);
            if (i == visible[0] && named == options_.expected.size()) break;
        }
        if (best.size() > 1 && best[0] != visible[0]) {
            throw InputError({file_}, fmt::format("the sheets {} and {} could both hold the table; choose one, as in "
                                                  "sheet = {}",
                                                  quote(names_[best[0]]), quote(names_[best[1]]), best[0] + 1));
        }
        if (visible.size() > 1) {
            chosen.notes.push_back(fmt::format("read the sheet {} alone, of {}; 'sheet' chooses another",
                                               quote(names_[best[0]]), visible.size()));
        }
        return chosen;
    }

private:
    struct Entry {
        std::string part;
        bool visible = true;
    };

    Worksheet read(std::size_t index) {
        pugi::xml_document document;
        if (!archive_.load(sheets_[index].part, document))
            archive_.refuse(fmt::format("its sheet {} has no cells", quote(names_[index])));
        return sheet_text(document, shared_, options_.decimal == ',' ? ',' : '.', archive_);
    }

    Archive archive_;
    const std::string& file_;
    const TableOptions& options_;
    std::vector<Entry> sheets_;
    std::vector<std::string> names_;
    SharedParts shared_;
};

}  // namespace

Worksheet read_worksheet(std::string_view bytes, const std::string& file, const TableOptions& options) {
    Workbook book(bytes, file, options);
    return options.sheet ? book.named(*options.sheet) : book.likeliest();
}

}  // namespace bbilo
