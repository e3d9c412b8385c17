#include "kernels/burst/front/stages.h"
#include "kernels/core/require.h"
#include "kernels/modem/interpolator.h"

namespace gr::dispersive
{
namespace
{

class Resampler : public Stage
{
public:
    Resampler(int antennas, double step, double pass, double stop)
        : Stage(antennas), filter_(pass, stop), step_(SampleTime::of(step))
    {
        require(step <= filter_.reach, "the filter must be longer than a step");
        reset();
    }

    Piece push(const Piece& in, bool ends) override
    {
        forget_used();
        append(in, ends ? filter_.reach : 0);
        const SampleTime first = next_;
        size_t count = 0;
        for (; next_.whole + filter_.reach < held_; next_ += step_)
            ++count;
        for (int antenna = 0; antenna < antennas_; ++antenna)
            filter_(re_[antenna].data(), im_[antenna].data(), first, step_, count,
                    room(antenna, count));
        return output(count);
    }

    void reset() override
    {
        held_ = 0;
        append({}, filter_.reach);
        next_ = {filter_.reach, 0};
    }

    size_t latency() const override { return filter_.reach + 1; }

private:
    void forget_used()
    {
        const int64_t used = next_.whole - filter_.reach;
        if (used <= 0 || used < held_ - used)
            return;
        for (int antenna = 0; antenna < antennas_; ++antenna)
            for (float* part : {re_[antenna].data(), im_[antenna].data()})
                std::copy(part + used, part + held_, part);
        held_ -= used;
        next_.whole -= used;
    }

    void append(const Piece& in, size_t zeros)
    {
        const size_t count = in.count + zeros;
        cfloat* usable = at_least(usable_, count);
        std::fill_n(usable + in.count, zeros, 0);
        for (int antenna = 0; antenna < antennas_; ++antenna) {
            copy_usable(in.rows[antenna], in.count, usable);
            float* re = at_least(re_[antenna], held_ + count + max_lanes) + held_;
            float* im = at_least(im_[antenna], held_ + count + max_lanes) + held_;
            for (size_t n = 0; n < count; ++n) {
                re[n] = usable[n].real();
                im[n] = usable[n].imag();
            }
        }
        held_ += int64_t(count);
    }

    const Interpolator filter_;
    const SampleTime step_;
    Buffer<cfloat> usable_;
    std::array<Buffer<float>, max_antennas> re_, im_;
    int64_t held_ = 0;
    SampleTime next_; // of the next output, among the samples held
};

} // namespace

std::unique_ptr<Stage> make_resampler(int antennas, double step, double pass, double stop)
{
    require(step >= 1e-5 && step <= 1e5, "step must be from 1e-5 to 1e5 samples");
    return std::make_unique<Resampler>(antennas, step, pass, stop);
}

} // namespace gr::dispersive
