"""A Doppler shift that all paths share. To a receiver it is a carrier offset, and no spread."""

from ..channel import Channel, Path
from ..design.head import occupied_band
from ..link import Link


def _edges(path: Path) -> list[float]:
    lower = {"shift": path.doppler, "one-sided": 0.0}.get(path.spectrum, -path.doppler)
    line = [path.los_doppler] if path.k_factor else []
    return [path.shift + lower, path.shift + path.doppler, *line]


def common_shift(channel: Channel) -> float:
    """The middle of the paths' Doppler spectra, in cycles per sample."""
    edges = [edge for path in channel.paths for edge in _edges(path)]
    return (min(edges) + max(edges)) / 2


def centred(channel: Channel) -> Channel:
    shift = common_shift(channel)

    def moved(path: Path) -> Path:
        line = path.los_doppler - shift if path.k_factor else 0.0
        if path.spectrum == "shift":
            return path.replace(
                doppler=path.doppler + path.shift - shift, shift=0, los_doppler=line
            )
        return path.replace(shift=path.shift - shift, los_doppler=line)

    return channel.replace(paths=tuple(map(moved, channel.paths))) if shift else channel


def passband_shift(link: Link) -> float:
    """The most by which the link's clock error moves its centre_hz, in cycles per sample."""
    return 1e-6 * link.clock_ppm * (link.centre_hz or 0.0) / (link.sample_rate or 1.0)


def speed_per_offset(link: Link) -> float:
    """The speed of approach (m/s) at a carrier offset of a cycle per sample; 0 if not known."""
    if not (link.wave_speed and link.centre_hz and link.sample_rate):
        return 0.0
    middle = sum(occupied_band(link.air)) / 2 / link.carriers
    return link.wave_speed / (link.centre_hz / link.sample_rate + middle)
