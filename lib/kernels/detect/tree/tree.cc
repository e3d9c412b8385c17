#include "kernels/detect/tree/tree.h"

#include "kernels/core/require.h"

namespace gr::dispersive
{

Alphabet::Alphabet(const Constellation& constellation)
    : axes(constellation.bits == 1 ? 1 : 2), bits(constellation.bits / axes), size(1 << bits)
{
    const std::vector<float> values = axes == 1 ? std::vector{1.0f, -1.0f} : constellation.levels;
    require(!values.empty(), "constellation must be BPSK or square QAM for a tree search");
    lowest = *std::min_element(values.begin(), values.end());
    step = -2 * lowest / (size - 1);
    for (int position = 0; position < size; ++position) {
        const auto found = std::find_if(values.begin(), values.end(), [&](float level) {
            return std::abs(level - value(position)) < 1e-5f;
        });
        require(found != values.end(), "constellation must be evenly spaced for a tree search");
        labels[position] = int(found - values.begin());
    }
}

Tree::Tree(const Grid& grid, const BandModel& model, SearchSettings given)
    : grid(grid), model(model), settings(std::move(given)), alphabet(grid.constellation),
      shape{model.carriers, 2 * model.radius}, history(alphabet, shape.width)
{
    require(grid.layout.cells == model.carriers, "a tree search needs one cell per carrier");
    require(settings.survivors >= 1 && settings.survivors <= 256, "survivors must be 1 to 256");
    require(settings.threshold >= 1e-6f && settings.threshold <= 1e6f,
            "threshold must be 1e-6 to 1e6");
    require(std::isfinite(settings.bias), "bias must be finite");
    require(settings.work_limit >= 1, "work_limit must be at least 1");
    // The factor and its natural copy, the band, and for each level the trail, costs and scores.
    const size_t vectors_per_cell = 4 * shape.stride() + 2 * (shape.width + 1) +
                                    alphabet.axes * (2 * settings.survivors + 3 * alphabet.size);
    require(vectors_per_cell * shape.cells * max_lanes * sizeof(float) <= size_t(512) << 20,
            "the tree search would need over 512 MB: lower carriers, radius or survivors");
}

} // namespace gr::dispersive
