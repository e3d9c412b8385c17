#include "kernels/core/fft.h"

#include "kernels/core/require.h"

#include <fftw3.h>

#include <algorithm>
#include <atomic>
#include <cstdlib>

namespace gr::dispersive
{
namespace
{

std::mutex own_mutex;
std::atomic<std::mutex*> planner_mutex{&own_mutex};

fftwf_complex* raw(const cfloat* values)
{
    return reinterpret_cast<fftwf_complex*>(const_cast<cfloat*>(values));
}

bool is_aligned(const cfloat* values) { return fftwf_alignment_of(raw(values)[0]) == 0; }

} // namespace

void Fft::use_planner_mutex(std::mutex& mutex) { planner_mutex = &mutex; }

Fft::Fft(int size, Direction direction) : size_(std::max(size, 0)), in_(size_), out_(size_)
{
    require(size > 0, "the FFT size must be at least 1");
    const std::lock_guard lock(*planner_mutex);
    // A measured plan would differ from run to run, and the rounding with it. So would one made
    // from what GNU Radio's own blocks have measured, which is set aside meanwhile.
    char* wisdom = fftwf_export_wisdom_to_string();
    fftwf_forget_wisdom();
    plan_ = fftwf_plan_dft_1d(size, raw(in_.data()), raw(out_.data()),
                              direction == forward ? FFTW_FORWARD : FFTW_BACKWARD, FFTW_ESTIMATE);
    fftwf_forget_wisdom();
    fftwf_import_wisdom_from_string(wisdom);
    std::free(wisdom);
}

Fft::~Fft()
{
    const std::lock_guard lock(*planner_mutex);
    fftwf_destroy_plan(plan_);
}

void Fft::operator()(const cfloat* in, cfloat* out, size_t rows)
{
    for (; rows--; in += size_, out += size_) {
        const bool direct_in = is_aligned(in), direct_out = is_aligned(out) && out != in;
        if (!direct_in)
            std::copy_n(in, size_, in_.data());
        fftwf_execute_dft(plan_, raw(direct_in ? in : in_.data()),
                          raw(direct_out ? out : out_.data()));
        if (!direct_out)
            std::copy_n(out_.data(), size_, out);
    }
}

} // namespace gr::dispersive
