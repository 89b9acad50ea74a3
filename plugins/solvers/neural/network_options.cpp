#include "neural/network_options.hpp"

namespace bbilo {

NetworkOptions::NetworkOptions(Settings table) : architecture(load<kinds::architecture>(table, "mlp")) {
    Settings encoded = table.table("encoding", "How the coordinates enter the network");
    if (const Text type = plugin_type(encoded, "none"); type.value != "none") {
        encoding = load_named<kinds::encoding>(type, encoded);
    }
    Settings transformed = table.table("transform", "A field as an expression in the network's output m");
    for (const std::string& field : transformed.keys()) {
        transforms.emplace_back(Text{field, transformed.place(field)}, transformed.text(field, "An expression in m"));
    }
}

}  // namespace bbilo
