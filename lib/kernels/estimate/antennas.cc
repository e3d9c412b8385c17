#include "kernels/estimate/antennas.h"

#include "kernels/core/buffer.h"
#include "kernels/core/require.h"

#include <algorithm>
#include <numeric>

namespace gr::dispersive
{
namespace
{

class EachAntenna : public Estimator
{
public:
    EachAntenna(std::shared_ptr<Estimator> one, int antennas, float noise)
        : Estimator(one->grid, one->observation_size(), one->outputs[0].shape, noise, antennas),
          one_(std::move(one))
    {
        if (one_->takes_carrier_noise())
            take_carrier_noise();
    }

    void estimate(const Estimation& job) override
    {
        const size_t total = std::accumulate(job.lengths, job.lengths + job.frames, size_t(0));
        const size_t observed = one_->observation_size(), size = one_->channel_size();
        for (int antenna = 0; antenna < antennas; ++antenna) {
            one_->estimate(
                {job.frames, job.lengths, pick(job.noise, job.frames, 1, antenna, noise_),
                 pick(job.observations, total, observed, antenna, observations_), job.mean,
                 job.variance, at_least(channel_, total * size), at_least(error_, total),
                 pick(job.carrier_noise, total, observed, antenna, carrier_noise_)});
            for (size_t i = 0; i < total; ++i) {
                std::copy_n(&channel_[i * size], size,
                            job.channel + (i * antennas + antenna) * size);
                job.error[i * antennas + antenna] = error_[i];
            }
        }
    }

    void reset() override { one_->reset(); }

private:
    // (count, size) of one antenna from (count, antennas, size), or null from null.
    template <class T>
    const T* pick(const T* all, size_t count, size_t size, int antenna, Buffer<T>& copy) const
    {
        if (!all)
            return nullptr;
        T* to = at_least(copy, count * size);
        for (size_t i = 0; i < count; ++i)
            std::copy_n(all + (i * antennas + antenna) * size, size, to + i * size);
        return to;
    }

    const std::shared_ptr<Estimator> one_;
    Buffer<cfloat> observations_, channel_;
    Buffer<float> noise_, carrier_noise_, error_;
};

} // namespace

std::shared_ptr<Estimator> estimate_each_antenna(std::shared_ptr<Estimator> estimator, int antennas,
                                                 float noise)
{
    require(estimator->antennas == 1, "estimator must be made for one antenna");
    return antennas == 1 ? estimator : std::make_shared<EachAntenna>(estimator, antennas, noise);
}

} // namespace gr::dispersive
