// Writes the phantom brains of configs/data, each with a tumour whose parameters are known. It shares no numerics with
// the model, so recovering those parameters tests the model too.
#include "volume.hpp"

#include <algorithm>
#include <cmath>
#include <fstream>
#include <iostream>

namespace glioblastoma {
namespace {

using Image = std::vector<double>;

constexpr std::int64_t slices = 3;

struct Phantom {
    std::string name;
    std::int64_t columns = 0;
    std::int64_t rows = 0;
    double spacing = 1;
    std::array<double, 2> middle{};  ///< Of the image, in the brain's millimetres
    std::array<std::int64_t, 2> origin{};
    double diffusion = 0;
    double growth = 0;
};

/// A folded cortex around white matter, with a fissure, two ventricles and two deep nuclei.
int tissue_at(double x, double y) {
    const auto within = [&](double cx, double cy, double a, double b) {
        return std::hypot((std::abs(x) - cx) / a, (y - cy) / b) < 1;
    };
    const double radius = std::hypot(x / 68, y / 84);
    const double fold = std::pow(std::sin(9 * std::atan2(y / 84, x / 68) + 3 * radius), 2);
    if (radius > 1) return 0;
    if (within(8, 4, 4.5, 24) || (std::abs(x) < 1 && std::abs(y) > 42) || (radius > 0.84 && fold > 0.97)) return 1;
    return radius > 0.93 - 0.22 * fold * fold || within(23, -8, 7, 14) || (std::abs(x) < 4 && std::abs(y) > 38) ? 2 : 3;
}

Image blurred(const Phantom& phantom, const std::vector<int>& labels, int label) {
    const auto reflected = [](std::int64_t i, std::int64_t size) {
        return i < 0 ? -1 - i : std::min(i, 2 * size - 1 - i);
    };
    const std::int64_t reach = std::lround(4 / phantom.spacing);
    Image image;
    for (std::int64_t cell = 0; cell < std::ssize(labels); ++cell) {
        double sum = 0;
        double total = 0;
        for (std::int64_t j = -reach; j <= reach; ++j) {
            for (std::int64_t i = -reach; i <= reach; ++i) {
                const double weight = std::exp(-0.5 * std::pow(phantom.spacing * std::hypot(i, j), 2));
                const std::int64_t other = reflected(cell % phantom.columns + i, phantom.columns) +
                                           phantom.columns * reflected(cell / phantom.columns + j, phantom.rows);
                sum += labels[other] == label ? weight : 0;
                total += weight;
            }
        }
        image.push_back(sum / total);
    }
    return image;
}

/// The density at t = 1, by many Euler steps.
Image grown(const Phantom& phantom, const std::vector<int>& labels) {
    constexpr int steps = 20000;
    const Image white = blurred(phantom, labels, 3);
    const Image grey = blurred(phantom, labels, 2);
    Image u;
    for (std::int64_t cell = 0; cell < std::ssize(labels); ++cell) {
        const double r = phantom.spacing * std::hypot(cell % phantom.columns - phantom.origin[0],
                                                      cell / phantom.columns - phantom.origin[1]);
        u.push_back(r < 30 ? 0.5 * std::exp(-0.1 * r * r) : 0);
    }
    Image inflow(u.size());
    for (int step = 0; step < steps; ++step) {
        std::ranges::fill(inflow, 0);
        const auto cross = [&](std::int64_t a, std::int64_t b) {
            const double first = white[a] + 0.1 * grey[a];
            const double second = white[b] + 0.1 * grey[b];
            if (first * second == 0 || std::abs(u[b] - u[a]) < 1e-30) return;
            const double flux = 2 * first * second / (first + second) * (u[b] - u[a]);
            inflow[a] += flux;
            inflow[b] -= flux;
        };
        for (std::int64_t cell = 0; cell < std::ssize(u); ++cell) {
            if ((cell + 1) % phantom.columns > 0) cross(cell, cell + 1);
            if (cell + phantom.columns < std::ssize(u)) cross(cell, cell + phantom.columns);
        }
        const double rate = phantom.diffusion / std::pow(phantom.spacing, 2);
        for (std::size_t c = 0; c < u.size(); ++c)
            u[c] += (rate * inflow[c] / (white[c] + grey[c] + 0.001) + phantom.growth * u[c] * (1 - u[c])) / steps;
    }
    return u;
}

bool write(const Phantom& phantom, const std::filesystem::path& folder) {
    std::vector<int> labels;
    const auto millimetres = [&](std::int64_t i, std::int64_t size) {
        return phantom.spacing * static_cast<double>(2 * i + 1 - size) / 2;
    };
    for (std::int64_t j = 0; j < phantom.rows; ++j) {
        for (std::int64_t i = 0; i < phantom.columns; ++i)
            labels.push_back(tissue_at(phantom.middle[0] + millimetres(i, phantom.columns),
                                       phantom.middle[1] + millimetres(j, phantom.rows)));
    }
    const Image u = grown(phantom, labels);

    const Geometry geometry =
        Geometry::centred({phantom.columns, phantom.rows, slices}, {phantom.spacing, phantom.spacing, 2});
    std::vector<Geometry::Entry> tissue;
    std::vector<Geometry::Entry> tumour;
    for (std::size_t offset = 0; offset < geometry.count(); ++offset) {
        const std::size_t cell = offset % labels.size();
        if (labels[cell] > 0) tissue.push_back({offset, static_cast<float>(labels[cell])});
        if (labels[cell] > 1 && u[cell] > 0.3) tumour.push_back({offset, u[cell] > 0.6 ? 1.0F : 2.0F});
    }
    const auto save = [&](const std::string& part, const std::vector<Geometry::Entry>& entries) {
        std::ofstream file(folder / (phantom.name + "_" + part + ".nii.gz"), std::ios::binary);
        return static_cast<bool>(file << geometry.encode(entries, true, "A phantom: no person's scan") << std::flush);
    };
    return save("tissue", tissue) && save("tumour", tumour);
}

}  // namespace
}  // namespace glioblastoma

int main(int count, char** words) {
    if (count == 2 && glioblastoma::write({"brain", 150, 180, 1, {0, 0}, {108, 118}, 30, 6.5}, words[1]) &&
        glioblastoma::write({"small_brain", 14, 14, 3, {36, 4}, {6, 7}, 12, 4.5}, words[1]))
        return 0;
    std::cerr << "usage: brain_phantom FOLDER, where FOLDER exists and can be written\n";
    return 2;
}
