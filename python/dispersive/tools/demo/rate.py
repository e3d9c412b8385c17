"""The demo's link, and the fastest rate that a receiver carries."""

from ...channel import Channel
from ...link import Link
from ...packet.rates import LADDER, rates_of
from ...sim.delivery import payload_length
from ...sim.packets import Trial

LINK = "mobile-v2"
_MOST_SPACINGS = 0.5
"""Of Doppler. The link's pilots follow no more."""
_TRIAL_PACKETS, _MARGIN_DB, _HOPELESS_DB = 10, 1.0, -30.0


def expecting(spacings: float) -> Link:
    """Prepared for this Doppler: one tap would suffer from expecting more than there is."""
    return Link.load(LINK, **{"channel.doppler_spacings": min(spacings, _MOST_SPACINGS)})


def at_rate(link: Link, mcs: str) -> Link:
    air = rates_of(link.air, mcs)[0].applied(link.air)
    return link.replace(constellation=air.constellation, code=air.code)


def fastest_rate(link: Link, channel: Channel, snr_db: float, seed: int) -> str | None:
    """At which every trial packet arrives, with some SNR to spare."""
    snr_db = max(snr_db - _MARGIN_DB, _HOPELESS_DB)
    for mcs in reversed(LADDER):
        trial = Trial(link, channel, snr_db, mcs, payload_length(link, mcs, None), seed)
        if all(trial(range(n, n + 1))[0]["delivered"] for n in range(_TRIAL_PACKETS)):
            return mcs
    return None
