"""The two ends of a link whose samples start on a frame, each as one block."""

from gnuradio import gr

from .._blocks import FrameBlock
from .._kernels import in_parallel
from ..link import Link
from ..link.chain import knows_channel, make_turbo
from ..link.description import unlimited_link
from ..settings import flag, whole
from . import AssumedSnr, assumed_noise, checked_link, first_error
from .coding import encoder
from .estimation import known_channel
from .modem import demodulator, modulator


def _signature(sizes: list[int]) -> gr.io_signature:
    return gr.io_signature.makev(len(sizes), len(sizes), sizes)


class transmitter(gr.hier_block2):
    """Bytes in, samples out for each antenna. When the input ends, zeros fill its last frame."""

    def __init__(self, link: Link, backend: str = "kernel") -> None:
        antennas, _ = unlimited_link(link).antennas
        outputs = _signature([gr.sizeof_gr_complex] * antennas)
        super().__init__("transmitter", _signature([gr.sizeof_char]), outputs)
        coder, modem = encoder(link, backend), modulator(link, backend)
        self._parts = [coder, modem]
        self.connect(self, coder, modem)
        for antenna in range(antennas):
            self.connect((modem, antenna), (self, antenna))

    def error(self) -> str:
        """Why the block stopped early, or an empty string."""
        return first_error(self._parts)


class turbo_receiver(gr.hier_block2):
    """Samples in for each antenna, bytes out: demodulator, then estimator, detector and decoder.

    If the link's estimator is "known", one more input takes the emulator's taps. `carrier_noise`
    adds a last input, with a variance for each antenna and carrier of a symbol. `monitor` adds
    outputs: the channel of each symbol, then the data cells' estimates after each iteration.
    The output does not depend on the number of threads.
    """

    def __init__(
        self,
        link: Link,
        snr_db: AssumedSnr = None,
        *,
        monitor: bool = False,
        threads: int = 1,
        carrier_noise: bool = False,
        backend: str = "kernel",
    ) -> None:
        _, antennas = checked_link(link).antennas
        count, monitor = whole(1, 64)("threads", threads), flag("monitor", monitor)
        self._kernels = [make_turbo(link, monitor, backend) for _ in range(count)]
        self._loop = FrameBlock("turbo loop", in_parallel(self._kernels))
        known = known_channel(link, backend=backend) if knows_channel(link) else None

        inputs = [gr.sizeof_gr_complex] * antennas
        if known:
            inputs.append(known.input_signature().sizeof_stream_item(0))
        if flag("carrier_noise", carrier_noise):
            ports = self._kernels[0].inputs
            if len(ports) < 3:
                raise ValueError(
                    "carrier_noise needs the detector 'block-turbo', 'lmmse', 'one-tap', 'ep' or"
                    " 'sc-turbo' and the estimator 'kl', 'spread-kl', 'sc-bem' or 'known', not"
                    f" {link.detector_part.kind!r} and {link.estimator_part.kind!r}"
                )
            inputs.append(ports[2].item_bytes)
        outputs = [port.item_bytes for port in self._kernels[0].outputs]
        super().__init__("turbo receiver", _signature(inputs), _signature(outputs))
        self._link = link
        self._parts = [self._loop, known] if known else [self._loop]
        self.set_snr_db(snr_db)

        for port in range(1 if known else 2):
            front_end = demodulator(link, port == 0, backend)
            self._parts.append(front_end)
            for antenna in range(antennas):
                self.connect((self, antenna), (front_end, antenna))
            self.connect(front_end, (self._loop, port))
        if known:
            self.connect((self, antennas), known, (self._loop, 1))
        if carrier_noise:
            self.connect((self, len(inputs) - 1), (self._loop, 2))
        for port in range(len(outputs)):
            self.connect((self._loop, port), (self, port))

    def error(self) -> str:
        """Why the block stopped early, or an empty string."""
        return first_error(self._parts)

    def set_snr_db(self, snr_db: AssumedSnr) -> None:
        """Changes the SNR that the receiver assumes; None is the link's."""
        for kernel in self._kernels:
            kernel.set_noise(assumed_noise(self._link, snr_db))
