#include "kernels/burst/front/front_end.h"

#include "kernels/burst/front/stages.h"
#include "kernels/core/denormals.h"
#include "kernels/core/require.h"

namespace gr::dispersive
{

FrontEnd::FrontEnd(const FrontEndPlan& plan, int antennas) : antennas(antennas), step_(plan.step)
{
    require(antennas >= 1 && antennas <= max_antennas, "antennas must be 1 to 4");
    const auto add = [&](std::unique_ptr<Stage> stage, double step) {
        latency_ += size_t(std::ceil(double(stage->latency()) * step));
        stages_.push_back(std::move(stage));
    };
    if (plan.dc_block)
        add(make_dc_remover(antennas, plan.dc_block, plan.harmful_dc), 1);
    if (plan.mirrors || plan.shift_before != 0)
        add(make_mixer(antennas, plan.shift_before, plan.mirrors), 1);
    if (plan.step != 1)
        add(make_resampler(antennas, plan.step, plan.pass, plan.stop), 1);
    if (plan.shift_after != 0)
        add(make_mixer(antennas, plan.shift_after, false), plan.step);
    if (plan.carriers)
        add(make_channel_filter(antennas, plan.carriers, plan.lowest, plan.highest), plan.step);
}

Piece FrontEnd::push(Piece piece, bool ends)
{
    const FlushDenormals guard;
    for (const auto& stage : stages_)
        piece = stage->push(piece, ends);
    return piece;
}

void FrontEnd::reset()
{
    for (const auto& stage : stages_)
        stage->reset();
}

int64_t FrontEnd::input_position(int64_t position) const
{
    return std::llround(double(position) * step_);
}

} // namespace gr::dispersive
