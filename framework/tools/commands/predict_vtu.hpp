#pragma once

#include "storage/vtu.hpp"

namespace bbilo {

/// A prediction for ParaView: one file, or a series in time.
class VtuPrediction {
public:
    /// True if the file's name asks for one.
    static bool wanted(const std::filesystem::path& out);

    /// Over the model's shape, at several times if the expression is `timed`. Throws InputError where there is no
    /// space.
    VtuPrediction(const Model& model, bool timed, const std::filesystem::path& out);

    /// At the user's points, with a file for each of their times.
    VtuPrediction(const Model& model, const Points& points, bool timed, const std::filesystem::path& out);

    /// Those of each file, end to end.
    [[nodiscard]] Points points() const;
    [[nodiscard]] std::vector<std::filesystem::path> files() const;

    /// Given each draw's values at the points, for one named quantity after another. One without a name stands alone.
    void write(const std::vector<std::vector<double>>& draws, const std::vector<std::string>& names) const;

private:
    struct Frame {
        std::optional<double> time;
        VtuGrid grid;
    };

    [[nodiscard]] std::filesystem::path file_of(std::size_t frame) const;

    std::filesystem::path out_;
    std::vector<Frame> frames_;
};

}  // namespace bbilo
