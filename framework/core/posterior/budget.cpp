#include <bbilo/budget.hpp>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <cstdint>
#include <mutex>

namespace bbilo {

struct Budget::Account {
    /// What all the parts of one budget share.
    struct Line {
        std::function<void()> check;
        std::mutex mutex;
        std::string activity;
    };

    std::shared_ptr<Line> line;
    std::shared_ptr<Account> whole;
    double limit = INFINITY;
    std::atomic<std::uint64_t> spent = 0;  ///< Whole numbers, so that the sum does not depend on the threads' order
};

Budget::Budget(std::function<void()> check) : account_(std::make_shared<Account>()) {
    account_->line = std::make_shared<Account::Line>();
    account_->line->check = std::move(check);
}

Budget::Budget() : Budget([] {}) {}

Budget Budget::part(double work) const {
    Budget smaller = *this;
    smaller.account_ = std::make_shared<Account>();
    smaller.account_->line = account_->line;
    smaller.account_->whole = account_;
    smaller.account_->limit = work;
    return smaller;
}

void Budget::draw(double work) const {
    for (Account* account = account_.get(); account != nullptr; account = account->whole.get()) {
        account->spent += static_cast<std::uint64_t>(std::clamp(work, 0.0, 1e17));
    }
    account_->line->check();
    if (left() >= 0) return;
    const std::string doing = activity();
    throw OutOfBudget("the work allowed ran out" + (doing.empty() ? "" : " while " + doing));
}

double Budget::spent() const {
    return static_cast<double>(account_->spent);
}

double Budget::left() const {
    double least = INFINITY;
    for (const Account* account = account_.get(); account != nullptr; account = account->whole.get()) {
        least = std::min(least, account->limit - static_cast<double>(account->spent));
    }
    return least;
}

void Budget::doing(std::string activity) const {
    const std::scoped_lock lock(account_->line->mutex);
    account_->line->activity = std::move(activity);
}

std::string Budget::activity() const {
    const std::scoped_lock lock(account_->line->mutex);
    return account_->line->activity;
}

}  // namespace bbilo
