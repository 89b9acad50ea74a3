#pragma once

#include "members/member.hpp"

#include <memory>

namespace bbilo {

/// The whole problem's Forward, from one for each member. It shares a costly solve among up to `threads` threads.
std::unique_ptr<Forward> joint_forward(std::span<const Member> members, std::vector<std::unique_ptr<Forward>> forwards,
                                       std::size_t threads = 1);

/// One member's part in a solution that the whole problem's Forward already holds. It only reads.
std::unique_ptr<Forward> solved_part(Forward& whole, const Member& member);

}  // namespace bbilo
