#include "expression/ordering.hpp"

#include <algorithm>

namespace bbilo {

Ordering::Ordering(const std::vector<std::vector<std::size_t>>& uses) {
    enum class Mark { unseen, open, done };
    std::vector<Mark> marks(uses.size(), Mark::unseen);
    std::vector<std::size_t> followed(uses.size());
    std::vector<std::size_t> path;
    for (std::size_t root = 0; root < uses.size(); ++root) {
        if (marks[root] == Mark::unseen) path.push_back(root);
        while (!path.empty()) {
            const std::size_t top = path.back();
            marks[top] = Mark::open;
            if (followed[top] == uses[top].size()) {
                marks[top] = Mark::done;
                order.push_back(top);
                path.pop_back();
                continue;
            }
            const std::size_t next = uses[top][followed[top]++];
            if (marks[next] == Mark::open) {
                cycle.assign(std::ranges::find(path, next), path.end());
                return;
            }
            if (marks[next] == Mark::unseen) path.push_back(next);
        }
    }
}

std::string Ordering::describe_cycle(const std::vector<std::string>& names) const {
    std::string text;
    for (const std::size_t thing : cycle) text += names[thing] + " -> ";
    return text + names[cycle.front()];
}

}  // namespace bbilo
