// A user's program against the headers of version 0.1.0. It must go on compiling as it is.
#include <gnuradio/dispersive/detector.h>
#include <gnuradio/dispersive/estimator.h>
#include <gnuradio/dispersive/modem.h>

#include <algorithm>

using namespace gr::dispersive;

struct Flat : Estimator {
    explicit Flat(const Grid& grid) : Estimator(grid, 4, {1, 4}, 0.5f) {}

    void estimate(const Estimation& job) override
    {
        for (size_t i = 0; i < job.frames * job.lengths[0]; ++i) {
            std::fill_n(job.channel + i * channel_size(), 4, job.observations[4 * i]);
            job.error[i] = job.noise[i / job.lengths[0]];
        }
    }
};

struct Divide : Detector {
    Divide(const Grid& grid, const BandModel& model) : Detector(grid, 4, model.band_shape()) {}

    void detect(const Detection& job) override
    {
        std::vector<cfloat> estimates(job.count * observation_size());
        std::vector<float> variance(estimates.size());
        for (size_t i = 0; i < estimates.size(); ++i) {
            estimates[i] = job.observations[i] / job.channel[i];
            variance[i] = job.noise[i / 4] / std::norm(job.channel[i]);
        }
        soft_demap(grid, job.count, job.rows, estimates.data(), variance.data(), job.prior,
                   job.extrinsic);
    }
};

int main()
{
    const Grid grid{Layout(4, {0, 1, 1, 1}, {1, 0, 0, 0}), Constellation({1, -1}), 1};
    const Waveform waveform{4, 4, 0, {1, 1, 1, 1}, {1, 1, 1, 1}};
    const cfloat cells[] = {1, -1, 1, -1};
    cfloat samples[4], y[4], channel[4];
    float noise, llr[4], direct[4];
    const void *cells_in[] = {cells}, *samples_in[] = {samples};
    void *samples_out[] = {samples}, *y_out[] = {y};
    make_modulator(waveform)->process(1, cells_in, samples_out);
    make_demodulator(waveform)->process(1, samples_in, y_out);

    Flat estimator(grid);
    estimator.set_noise(0.25f);
    const void* estimator_in[] = {y, nullptr, nullptr};
    void* estimator_out[] = {channel, &noise, nullptr};
    estimator.process(1, estimator_in, estimator_out);

    Divide detector(grid, BandModel{4, 0, {1}, 0});
    const void* detector_in[] = {y, channel, &noise, nullptr};
    void* detector_out[] = {llr, nullptr};
    detector.process(1, detector_in, detector_out);
    const int row = 0;
    detector.detect({1, &row, y, channel, &noise, nullptr, direct, nullptr});

    const float expected[] = {0, -8, 8, -8};
    for (int k = 0; k < 4; ++k)
        if (std::abs(llr[k] - expected[k]) > 1e-3f || direct[k] != llr[k])
            return 1;
}
