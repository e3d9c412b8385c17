#include "kernels/detect/spread/block_model.h"

#include "kernels/detect/spread/beliefs.h"
#include "kernels/linalg/conjugate_gradients.h"

#include <algorithm>
#include <cmath>

namespace gr::dispersive
{
namespace
{

// Bounds the work whatever the SNR. 64-QAM at 40 dB stays below it.
constexpr int most_steps = 200;
// Of the noise's misfit. The nearly singular directions, which matter here, converge last.
constexpr float refit_tolerance = 1e-3f;

} // namespace

BlockModel::BlockModel(const Transform& transform, Extrapolation extrapolation, int antennas)
    : size(transform.block * transform.span.cells), precoder_(transform),
      shared_(std::move(extrapolation), transform.span, antennas),
      symbols_(transform.block, WholeChannel(shared_)), carriers_(size), matched_(size),
      product_(size), preconditioner_(size)
{
}

void BlockModel::assign(const Detection& block)
{
    const size_t antennas = shared_.antennas, observed = antennas * shared_.span.carriers;
    power_ = 0;
    for (size_t j = 0; j < symbols_.size(); ++j) {
        symbols_[j].assign(block.observations + j * observed,
                           block.channel + j * observed * shared_.model.mixing.columns,
                           block.noise + j * antennas,
                           block.carrier_noise ? block.carrier_noise + j * observed : nullptr);
        power_ += symbols_[j].shares(0).gain / symbols_.size();
    }
}

float BlockModel::misfit(const cfloat* cells)
{
    precoder_.spread(cells, carriers_.data());
    float misfit = 0;
    for (int j = 0; j < precoder_.block; ++j)
        misfit += symbols_[j].misfit(&carriers_[j * precoder_.width], nullptr);
    return misfit;
}

float BlockModel::guess(const cfloat* cells)
{
    precoder_.spread(cells, carriers_.data());
    float misfit = 0;
    for (int j = 0, at = 0; j < precoder_.block; ++j, at += precoder_.width)
        misfit += symbols_[j].misfit(&carriers_[at], &matched_[at]);
    return misfit;
}

// H^H A^-1 e = (I + variance H^H W H)^-1 H^H W e, for each symbol on its own.
float BlockModel::equalize(float variance, float tolerance, cfloat* correction)
{
    const int width = precoder_.width;
    float gain = 0, unexplained = 0;
    for (const WholeChannel& symbol : symbols_) {
        const auto shares = symbol.shares(variance);
        gain += shares.gain / symbols_.size();
        unexplained += shares.unexplained / symbols_.size();
    }
    std::fill_n(correction, size, 0);
    if (!(gain > 1e-20f && unexplained > 0))
        return INFINITY;
    for (int j = 0, at = 0; j < precoder_.block; ++j, at += width) {
        const auto multiply = [&](const cfloat* x) {
            symbols_[j].gram(x, product_.data());
            blend(1, x, variance, product_.data(), width, product_.data());
            return product_.data();
        };
        symbols_[j].precondition(variance, preconditioner_.data());
        conjugate_gradients({width, std::ref(multiply), preconditioner_.data()}, &matched_[at],
                            tolerance * width * gain * unexplained, most_steps, solver_,
                            correction + at);
    }
    precoder_.despread(correction, correction);
    blend(1 / gain, correction, 0, correction, size, correction);
    return unexplained / gain;
}

// With P the free cells:
//   (I + P U^H H^H W H U P) correction = P (U^H H^H W (y - H U s) + centre - s)
void BlockModel::refit(const float* is_free, const cfloat* centre, cfloat* cells)
{
    const int width = precoder_.width;
    const auto to_free_cells = [&](cfloat* values) {
        precoder_.despread(values, values);
        for (int i = 0; i < size; ++i)
            values[i] *= is_free[i];
        return values;
    };
    const auto multiply = [&](const cfloat* x) {
        precoder_.spread(x, carriers_.data());
        for (int j = 0, at = 0; j < precoder_.block; ++j, at += width)
            symbols_[j].gram(&carriers_[at], &product_[at]);
        blend(1, x, 1, to_free_cells(product_.data()), size, product_.data());
        return product_.data();
    };
    const auto precondition = [&](const cfloat* x) {
        precoder_.spread(x, product_.data());
        for (int i = 0; i < size; ++i)
            product_[i] *= preconditioner_[i];
        return to_free_cells(product_.data());
    };
    for (int j = 0; j < precoder_.block; ++j)
        symbols_[j].precondition(1, &preconditioner_[j * width]);
    guess(cells);
    blend(1, centre, -1, cells, size, carriers_.data());
    precoder_.spread(carriers_.data(), carriers_.data());
    blend(1, matched_.data(), 1, carriers_.data(), size, matched_.data());
    conjugate_gradients({size, std::ref(multiply), nullptr, std::ref(precondition)},
                        to_free_cells(matched_.data()), refit_tolerance * size, most_steps, solver_,
                        cells);
}

} // namespace gr::dispersive
