#include "kernels/core/fft.h"

#include "kernels/core/require.h"

#include <fftw3.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdlib>
#include <map>
#include <stdexcept>
#include <utility>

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
// Only under the planner's lock.
class BorrowedPlanner
{
public:
    BorrowedPlanner()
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
    char* wisdom_;
    int threads_;
};

// Borrowing the planner takes far longer than planning, and any threads may run one plan at once.
struct SharedPlan {
    fftwf_plan plan = nullptr;
    size_t users = 0;
};

// By size and direction, under the planner's lock. Never destroyed, since an Fft may be static too.
std::array<SharedPlan, 2>& shared_plans(size_t size)
{
    static auto& plans = *new std::map<size_t, std::array<SharedPlan, 2>>;
    return plans[size];
}

} // namespace

void Fft::use_planner_mutex(std::mutex& mutex) { planner_mutex = &mutex; }

Fft::Fft(int size, Direction direction) : size_(std::max(size, 0)), in_(size_), out_(size_)
{
    require(size > 0, "the FFT size must be at least 1");
    const std::lock_guard lock(*planner_mutex);
    SharedPlan& shared = shared_plans(size_)[direction];
    if (!shared.plan) {
        const BorrowedPlanner planner;
        // A measured plan would differ from run to run, and the rounding with it.
        shared.plan =
            fftwf_plan_dft_1d(size, raw(in_.data()), raw(out_.data()),
                              direction == forward ? FFTW_FORWARD : FFTW_BACKWARD, FFTW_ESTIMATE);
    }
    ++shared.users;
    plan_ = shared.plan;
}

Fft::~Fft()
{
    const std::lock_guard lock(*planner_mutex);
    for (SharedPlan& shared : shared_plans(size_))
        if (shared.plan == plan_ && --shared.users == 0)
            fftwf_destroy_plan(std::exchange(shared.plan, nullptr));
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
