#include "kernels/estimate/expansion.h"

#include "kernels/core/require.h"

#include <algorithm>

namespace gr::dispersive
{

Expansion::Expansion(SplitMatrix given, int first_tap, SplitMatrix delay_modes, SplitMatrix band)
    : functions(std::move(given)), first_tap(first_tap), delay_modes(std::move(delay_modes)),
      band(std::move(band))
{
    require(count() > 0 && modes() > 0 && taps() > 0, "an expansion must not be empty");
    require(first_tap >= 0 && first_tap < carriers() && taps() <= carriers(),
            "first_tap and the number of taps must be below the number of carriers");
    require(this->band.rows % 2 && this->band.columns == count(),
            "band must have the shape (2 radius + 1, functions)");
    const SplitRows scaled = functions;
    for (int q = 0; q < count(); ++q)
        for (int n = 0; n < carriers(); ++n)
            scaled.set(q, n, scaled.get(q, n) / float(carriers()));
}

BandSynthesis::BandSynthesis(Expansion given)
    : expansion(std::move(given)), forward(expansion.carriers(), Fft::forward),
      backward(expansion.carriers(), Fft::backward), taps_(expansion.count(), expansion.taps()),
      responses_(expansion.count(), expansion.carriers()), diagonals_(3, expansion.carriers()),
      impulse_(expansion.carriers()), response_(expansion.carriers())
{
}

const cfloat* BandSynthesis::response(SplitRows taps)
{
    const int carriers = expansion.carriers();
    for (int l = 0, at = expansion.first_tap; l < expansion.taps(); ++l) {
        impulse_[at] = taps.get(0, l);
        at = at + 1 < carriers ? at + 1 : 0;
    }
    forward(impulse_.data(), response_.data());
    return response_.data();
}

SplitMatrix BandSynthesis::mode_responses()
{
    SplitMatrix responses(expansion.modes(), expansion.carriers());
    for (int r = 0; r < responses.rows; ++r)
        split(response(expansion.delay_modes.from(r)), responses.columns, responses.from(r));
    return responses;
}

void BandSynthesis::band(SplitRows coefficients, cfloat* out)
{
    const int carriers = expansion.carriers(), count = expansion.count();
    combine(coefficients, count, expansion.modes(), expansion.delay_modes, expansion.taps(), taps_);
    for (int q = 0; q < count; ++q)
        split(response(taps_.from(q)), carriers, responses_.from(q));
    for (int d = 0; d < expansion.band.rows; d += diagonals_.rows) {
        const int some = std::min(diagonals_.rows, expansion.band.rows - d);
        combine(expansion.band.from(d), some, count, responses_, carriers, diagonals_);
        for (int i = 0; i < some; ++i, out += carriers)
            interleave(diagonals_.from(i), carriers, out);
    }
}

} // namespace gr::dispersive
