#include "kernels/burst/front/stages.h"
#include "kernels/core/require.h"

#include <deque>

namespace gr::dispersive
{
namespace
{

constexpr size_t remembered_blocks = 64;
// The mean of n samples of noise has 1 / n of their power, and 8 times that once in 3,000.
constexpr double beyond_chance = 8;

class DcRemover : public Stage
{
public:
    DcRemover(int antennas, size_t block, double harmful)
        : Stage(antennas), block_(int64_t(block)), harmful_(harmful), backlog_(antennas)
    {
        reset();
    }

    Piece push(const Piece& in, bool ends) override
    {
        backlog_.append(in, done_ - done_ % block_);
        const int64_t first = done_, end = backlog_.end();
        if (end == 0 || (end < block_ && !ends))
            return {};
        if (first == 0)
            measure(0, std::min(end, block_));
        while (done_ < end) {
            const int64_t start = done_ - done_ % block_, until = std::min(start + block_, end);
            for (int antenna = 0; antenna < antennas_; ++antenna)
                std::transform(backlog_.at(antenna, done_), backlog_.at(antenna, until),
                               room(antenna, end - first) + (done_ - first),
                               [dc = dc_[antenna]](cfloat sample) { return sample - dc; });
            done_ = until;
            if (start > 0 && until == start + block_)
                measure(start, block_);
        }
        return output(end - first);
    }

    void reset() override
    {
        backlog_.reset(0);
        blocks_ = {};
        done_ = 0;
    }

    size_t latency() const override { return block_; }

private:
    struct Moments {
        std::complex<double> mean;
        double variance;
    };

    static Moments average(const std::deque<Moments>& blocks)
    {
        Moments sum{};
        for (const Moments& block : blocks)
            sum = {sum.mean + block.mean, sum.variance + block.variance};
        return {sum.mean / double(blocks.size()), sum.variance / double(blocks.size())};
    }

    void measure(int64_t start, size_t count)
    {
        for (int antenna = 0; antenna < antennas_; ++antenna) {
            const cfloat *samples = backlog_.at(antenna, start), mean = mean_of(samples, count);
            std::transform(samples, samples + count, at_least(centred_, count),
                           [mean](cfloat sample) { return sample - mean; });
            const Moments latest{mean, energy_of(centred_.data(), count) / double(count)};
            std::deque<Moments>& blocks = blocks_[antenna];
            // After a step, as when a radio is retuned, the earlier blocks only mislead.
            if (!blocks.empty() && std::norm(latest.mean - means_[antenna]) > latest.variance / 2)
                blocks.clear();
            blocks.push_back(latest);
            if (blocks.size() > remembered_blocks)
                blocks.pop_front();
            const Moments all = average(blocks);
            const double least = std::max(harmful_, beyond_chance / double(blocks.size() * count));
            means_[antenna] = all.mean;
            dc_[antenna] = std::norm(all.mean) > least * all.variance ? cfloat(all.mean) : 0;
        }
    }

    const int64_t block_;
    const double harmful_;
    Backlog backlog_;
    Buffer<cfloat> centred_;
    std::array<std::deque<Moments>, max_antennas> blocks_;
    std::array<std::complex<double>, max_antennas> means_{};
    std::array<cfloat, max_antennas> dc_{};
    int64_t done_ = 0;
};

} // namespace

std::unique_ptr<Stage> make_dc_remover(int antennas, size_t block, double harmful)
{
    require(block >= 1 && block <= 1 << 24 && harmful >= 0,
            "DC needs a block of 1 to 2^24 samples, and a harmful share of 0 or more");
    return std::make_unique<DcRemover>(antennas, block, harmful);
}

} // namespace gr::dispersive
