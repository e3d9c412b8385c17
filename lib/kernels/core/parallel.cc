#include "kernels/core/parallel.h"

#include "kernels/core/require.h"

#include <algorithm>
#include <condition_variable>
#include <thread>
#include <utility>

namespace gr::dispersive
{
namespace
{

// Several, so that no thread waits long for the last one. But a flowgraph buffers two batches,
// so the outputs of a thread's shares stay within a megabyte if they can.
size_t shares_per_thread(const FrameKernel& kernel)
{
    size_t bytes = 1;
    for (const Port& port : kernel.outputs)
        bytes += kernel.batch_frames * port.frame_bytes();
    return std::clamp<size_t>((1 << 20) / bytes, 1, 8);
}

class Parallel : public FrameKernel
{
public:
    explicit Parallel(std::vector<std::shared_ptr<FrameKernel>> kernels)
        : share_(kernels[0]->batch_frames)
    {
        FrameKernel::operator=(*kernels[0]);
        batch_frames *= shares_per_thread(*this) * kernels.size();
        for (auto& kernel : kernels)
            workers_.push_back({std::move(kernel), std::vector<const void*>(inputs.size()),
                                std::vector<void*>(outputs.size())});
        for (size_t i = 1; i < workers_.size(); ++i)
            threads_.emplace_back([this, i] { serve(workers_[i]); });
    }

    ~Parallel() override
    {
        std::unique_lock lock(mutex_);
        closing_ = true;
        lock.unlock();
        work_waits_.notify_all();
        for (std::thread& thread : threads_)
            thread.join();
    }

    void process(size_t frames, const void* const* in, void* const* out) override
    {
        std::unique_lock lock(mutex_);
        in_ = in;
        out_ = out;
        next_ = 0;
        unfinished_ = frames_ = frames;
        work_waits_.notify_all();
        take_shares(workers_[0], lock);
        all_done_.wait(lock, [this] { return unfinished_ == 0; });
        if (failure_)
            std::rethrow_exception(std::exchange(failure_, nullptr));
    }

private:
    struct Worker {
        std::shared_ptr<FrameKernel> kernel;
        std::vector<const void*> in;
        std::vector<void*> out;
    };

    void serve(Worker& worker)
    {
        std::unique_lock lock(mutex_);
        while (!closing_) {
            take_shares(worker, lock);
            work_waits_.wait(lock, [this] { return closing_ || next_ < frames_; });
        }
    }

    void take_shares(Worker& worker, std::unique_lock<std::mutex>& lock)
    {
        while (next_ < frames_) {
            const size_t count = std::min(share_, frames_ - next_);
            for (size_t port = 0; port < inputs.size(); ++port)
                worker.in[port] = input<char>(in_, port, next_);
            for (size_t port = 0; port < outputs.size(); ++port)
                worker.out[port] = output<char>(out_, port, next_);
            next_ += count;
            lock.unlock();
            try {
                worker.kernel->process(count, worker.in.data(), worker.out.data());
                lock.lock();
            } catch (...) {
                lock.lock();
                failure_ = std::current_exception();
            }
            if ((unfinished_ -= count) == 0)
                all_done_.notify_one();
        }
    }

    const size_t share_;
    std::vector<Worker> workers_;
    std::vector<std::thread> threads_;

    std::mutex mutex_;
    std::condition_variable work_waits_, all_done_;
    const void* const* in_ = nullptr;
    void* const* out_ = nullptr;
    size_t frames_ = 0, next_ = 0, unfinished_ = 0;
    bool closing_ = false;
    std::exception_ptr failure_;
};

} // namespace

std::shared_ptr<FrameKernel> in_parallel(std::vector<std::shared_ptr<FrameKernel>> kernels)
{
    require(!kernels.empty(), "kernels must hold at least one kernel");
    return kernels.size() == 1 ? kernels[0] : std::make_shared<Parallel>(std::move(kernels));
}

} // namespace gr::dispersive
