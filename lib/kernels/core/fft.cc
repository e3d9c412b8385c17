#include "kernels/core/fft.h"

#include "kernels/core/require.h"

#include <fftw3.h>

#include <algorithm>
#include <atomic>
#include <cstdlib>
#include <stdexcept>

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

// FFTW has one planner per process. While this lives, it has one thread and no wisdom, so that a
// plan depends on its size alone. Then it gets back what it had, and keeps nothing of ours.
class BorrowedPlanner
{
public:
    BorrowedPlanner() : lock_(*planner_mutex)
    {
        // Whoever first uses the planner fixes its list of solvers, and wisdom is only accepted
        // under the list that made it. This makes the list that GNU Radio would.
        if (!fftwf_init_threads())
            throw std::runtime_error("FFTW could not set up its threads");
        wisdom_ = fftwf_export_wisdom_to_string();
        if (!wisdom_)
            throw std::bad_alloc();
        threads_ = fftwf_planner_nthreads();
        fftwf_plan_with_nthreads(1);
        fftwf_forget_wisdom();
    }

    ~BorrowedPlanner()
    {
        fftwf_forget_wisdom();
        fftwf_import_wisdom_from_string(wisdom_);
        std::free(wisdom_);
        fftwf_plan_with_nthreads(threads_);
    }

private:
    const std::lock_guard<std::mutex> lock_;
    char* wisdom_;
    int threads_;
};

} // namespace

void Fft::use_planner_mutex(std::mutex& mutex) { planner_mutex = &mutex; }

Fft::Fft(int size, Direction direction) : size_(std::max(size, 0)), in_(size_), out_(size_)
{
    require(size > 0, "the FFT size must be at least 1");
    const BorrowedPlanner planner;
    // A measured plan would differ from run to run, and the rounding with it.
    plan_ = fftwf_plan_dft_1d(size, raw(in_.data()), raw(out_.data()),
                              direction == forward ? FFTW_FORWARD : FFTW_BACKWARD, FFTW_ESTIMATE);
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
