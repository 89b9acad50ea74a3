#pragma once

#include <bbilo/problem.hpp>
#include <bbilo/sampler.hpp>

#include <filesystem>
#include <span>
#include <string>
#include <vector>

// The values that synthetic data are made from.
namespace bbilo {

/// theta from "NAME=VALUE" words. A parameter that is not named takes its init, and a function a draw from its prior.
std::vector<double> read_truth(const Problem& problem, const std::vector<std::string>& words, Random& random);

/// "true values: k = 0.7; g = [0.5, -1]", with every digit.
std::string truth_comment(const Problem& problem, std::span<const double> theta);

/// theta as the first lines of these files record it, in such a comment. What none records is not a number.
std::vector<double> recorded_truth(const Problem& problem, const std::vector<std::filesystem::path>& files);

}  // namespace bbilo
