"""Made by scripts/stubs.py. Do not edit."""

import typing

import numpy
import numpy.typing

class Port:
    def __init__(self, name: str, dtype: str, shape: typing.Sequence[int], items: int) -> None: ...
    @property
    def dtype(self) -> numpy.dtype[typing.Any]: ...
    @property
    def item_bytes(self) -> int: ...
    @property
    def items(self) -> int: ...
    @property
    def lookahead(self) -> int: ...
    @property
    def name(self) -> str: ...
    @property
    def shape(self) -> list[int]: ...

class FrameKernel:
    batch_frames: int
    def __call__(self, *args: typing.Any) -> typing.Any: ...
    def reset(self) -> None: ...
    @property
    def flush_frames(self) -> int: ...
    @property
    def inputs(self) -> list[Port]: ...
    @property
    def outputs(self) -> list[Port]: ...

class Grid:
    def __init__(
        self,
        is_data: numpy.typing.ArrayLike,
        pilots: numpy.typing.ArrayLike,
        points: numpy.typing.ArrayLike,
        frame_symbols: int,
    ) -> None: ...

class BandModel:
    def __init__(self, carriers: int, colour: numpy.typing.ArrayLike, leakage: float) -> None: ...

class Detector(FrameKernel):
    """
    observations, channel, noise, [prior]
    """

class Estimator(FrameKernel):
    def set_noise(self, variance: numpy.typing.ArrayLike) -> None: ...

class Code:
    def payload_bytes(self, bits: int) -> int: ...

class BurstTransmitter:
    pass

class BurstFormat:
    pass

class TurboLoop:
    def __init__(
        self, schemes: typing.Sequence[tuple[Detector, Code]], iterations: int
    ) -> None: ...

class BurstReceiver:
    def __init__(
        self,
        format: BurstFormat,
        scout: BurstFormat,
        models: list,
        classes: list,
        monitor: bool,
        rates: list = [],
        active_carriers: typing.Sequence[int] = [],
    ) -> None: ...
    def catch_up(self) -> list: ...
    def finish(self) -> list: ...
    def limit_effort(self, seconds_per_sample: float, tick: float | None = None) -> None: ...
    def push(self, samples: numpy.typing.ArrayLike) -> list: ...
    def use_helpers(self, helpers: typing.Sequence[BurstReceiver]) -> None: ...
    @property
    def headers(self) -> int: ...

class Probe:
    def __init__(
        self,
        spacing: int,
        weight: float,
        profiles: numpy.typing.ArrayLike,
        strays: numpy.typing.ArrayLike,
        precisions: numpy.typing.ArrayLike,
        log_determinants: numpy.typing.ArrayLike,
    ) -> None: ...

class FitDesign:
    def __init__(
        self,
        shapes: int,
        reach: int,
        offsets: typing.Sequence[list[float]],
        head: Probe,
        pilots: Probe,
        path_modes: numpy.typing.ArrayLike,
    ) -> None: ...
    def fit_class(
        self,
        head: numpy.typing.ArrayLike,
        pilots: numpy.typing.ArrayLike,
        spread: float,
        guess: float,
    ) -> tuple[int, int, int, float]: ...
    def fit_fraction(self, spectra: numpy.typing.ArrayLike, size: int, timing: int) -> float: ...

class Uncoded(Code):
    def __init__(self) -> None: ...

class ConvolutionalCode(Code):
    def __init__(
        self,
        generators: typing.Sequence[int],
        pattern: typing.Sequence[bool],
        log_map: bool,
        viterbi: bool = False,
    ) -> None: ...

class Estimate:
    I: typing.ClassVar[Estimate]
    II: typing.ClassVar[Estimate]
    III: typing.ClassVar[Estimate]
    __members__: typing.ClassVar[dict[str, Estimate]]
    def __init__(self, value: int) -> None: ...
    @property
    def name(self) -> str: ...
    @property
    def value(self) -> int: ...

class ElasticKernel(FrameKernel):
    def end(self) -> None: ...
    def pull(self, most: int) -> tuple[list[numpy.ndarray], numpy.ndarray]: ...
    def push(self, *args: typing.Any) -> None: ...
    @property
    def is_paced(self) -> bool: ...

class PythonElasticKernel(ElasticKernel):
    def __getattr__(self, arg0: str) -> typing.Any: ...
    def __init__(self, like: ElasticKernel, twin: typing.Any) -> None: ...

class GainSource:
    pass

class TapCourse:
    def __init__(self, tracks: int, pieces: typing.Any, reach: int, runs_away: bool) -> None: ...

class Emulator(ElasticKernel):
    def __init__(
        self,
        gains: GainSource,
        filters: numpy.typing.ArrayLike,
        paths: TapCourse | None,
        antennas: TapCourse | None,
        sincs: numpy.typing.ArrayLike,
        noise_keys: numpy.typing.ArrayLike,
        latency: int,
        length: int | None,
        taps_output: bool,
    ) -> None: ...
    def set_carrier_offset(self, cycles_per_sample: float) -> None: ...
    def set_motion(self, motion: numpy.typing.ArrayLike) -> None: ...
    def set_noise(self, variance: float) -> None: ...
    def set_noise_is_relative(self, is_relative: bool) -> None: ...

class Expansion:
    def __init__(
        self,
        functions: numpy.typing.ArrayLike,
        first_tap: int,
        delay_modes: numpy.typing.ArrayLike,
        band: numpy.typing.ArrayLike,
    ) -> None: ...

class Weighting:
    pass

class FrontEnd:
    def __init__(self, plan: typing.Any, antennas: int = 1) -> None: ...
    def push(self, samples: numpy.typing.ArrayLike, ends: bool = False) -> numpy.ndarray: ...

class GrOfdmFormat:
    def __init__(
        self,
        arg0: int,
        arg1: typing.Any,
        arg2: numpy.typing.ArrayLike,
        arg3: float,
        arg4: numpy.typing.ArrayLike,
        arg5: float,
        arg6: bool,
    ) -> None: ...
    def encode(self, arg0: bytes, arg1: int) -> numpy.ndarray: ...
    def symbols(self, arg0: int) -> int: ...

class Losses:
    def as_noise(
        self, first: int, period: int, symbols: int, carriers: int, offset: float
    ) -> numpy.ndarray: ...
    @property
    def tones(self) -> int: ...

class Excisor:
    def __init__(self, carriers: int, band: typing.Sequence[int]) -> None: ...
    def clean(
        self, samples: numpy.typing.ArrayLike, faint: bool, longest_crash: int
    ) -> tuple[numpy.typing.ArrayLike, Losses]: ...
    def suspects(self, samples: numpy.typing.ArrayLike) -> bool: ...

class LdpcGraph:
    def __init__(self, entries: typing.Sequence[list[int]]) -> None: ...
    def codeword(self, information: typing.Sequence[int]) -> list[int]: ...

class LdpcCode(Code):
    def __init__(
        self, first: LdpcGraph, second: LdpcGraph, numerator: int, denominator: int, iterations: int
    ) -> None: ...

class Waveform:
    def __init__(
        self,
        carriers: int,
        period: int,
        origin: int,
        tx: numpy.typing.ArrayLike,
        rx: numpy.typing.ArrayLike,
    ) -> None: ...

class KnownChannel(FrameKernel):
    def __init__(
        self, waveform: Waveform, radius: int, taps: int, noise: float, antennas: int = 1
    ) -> None: ...
    def set_noise(self, variance: numpy.typing.ArrayLike) -> None: ...

class HeadFormat:
    def __init__(
        self,
        version: int,
        carriers: int,
        first_bin: int,
        steps: numpy.typing.ArrayLike,
        slots: numpy.typing.ArrayLike,
    ) -> None: ...

class BodyScheme:
    def __init__(self, name: str, mcs: int, grid: Grid, code: Code, block: int = 1) -> None: ...

class PeakLimiter:
    def __call__(self, samples: numpy.typing.ArrayLike, rms: float) -> numpy.ndarray: ...
    def __init__(
        self,
        centre: float,
        up: int,
        filter: numpy.typing.ArrayLike,
        pulse: numpy.typing.ArrayLike,
        ratio: float,
    ) -> None: ...

class PacketTransmitter(BurstTransmitter):
    def __call__(
        self,
        payload: bytes,
        sequence: int = 0,
        remaining: int | None = None,
        mcs: str | None = None,
    ) -> numpy.ndarray: ...
    def __init__(
        self,
        head: HeadFormat,
        schemes: typing.Sequence[BodyScheme],
        modulator: FrameKernel,
        head_gain: float,
        body_gain: float,
        limiter: PeakLimiter | None,
        rms: float,
    ) -> None: ...
    def max_length_at(self, mcs: str | None) -> int: ...
    @property
    def max_length(self) -> int: ...

class BodyDesign:
    def __init__(
        self,
        demodulator: FrameKernel,
        centre: int,
        first_carrier: int,
        last_carrier: int,
        symbol_energy: float,
        strongest_pilot: float,
        first_pilots: int,
        pilot_filter: numpy.typing.ArrayLike,
        fit: FitDesign,
    ) -> None: ...

class PythonKernel(FrameKernel):
    def __getattr__(self, arg0: str) -> typing.Any: ...
    @typing.overload
    def __init__(self, like: FrameKernel, twin: typing.Any) -> None: ...
    @typing.overload
    def __init__(
        self, inputs: typing.Sequence[Port], outputs: typing.Sequence[Port], function: typing.Any
    ) -> None: ...

class PythonDetector(Detector):
    def __init__(
        self,
        grid: Grid,
        observation_size: int,
        channel_shape: typing.Sequence[int],
        antennas: int,
        function: typing.Any,
    ) -> None: ...

class PythonEstimator(Estimator):
    def __init__(
        self,
        grid: Grid,
        observation_size: int,
        channel_shape: typing.Sequence[int],
        antennas: int,
        function: typing.Any,
        noise: float,
    ) -> None: ...

class PythonCode(Code):
    def __init__(self, twin: typing.Any) -> None: ...

class Span:
    def __init__(self, carriers: int, first: int, cells: int) -> None: ...

class SpaceTimeCode:
    def __init__(
        self,
        bins: int,
        length: int,
        doppler_guard: int,
        delay_guard: int,
        rx_antennas: int,
        design: numpy.typing.ArrayLike,
        vectors: numpy.typing.ArrayLike,
    ) -> None: ...

class SpaceTimeKnownChannel(FrameKernel):
    def __init__(self, code: SpaceTimeCode, timing: int, taps: int, noise: float) -> None: ...
    def set_noise(self, variance: float) -> None: ...

class SpaceTimeFft(Detector):
    def __init__(
        self, grid: Grid, code: SpaceTimeCode, leakage: float, zero_forcing: bool
    ) -> None: ...

class SpaceTimeLmmse(Detector):
    def __init__(
        self, grid: Grid, code: SpaceTimeCode, leakage: float, tolerance: float, max_steps: int
    ) -> None: ...
    def counters(self) -> dict: ...

class SpaceTimeEstimator(Estimator):
    def __init__(
        self,
        grid: Grid,
        code: SpaceTimeCode,
        spacing: int,
        functions: numpy.typing.ArrayLike,
        variances: numpy.typing.ArrayLike,
        missed: float,
        leakage: float,
        noise: float,
    ) -> None: ...

class Transform:
    def __init__(
        self,
        carriers: int,
        first: int,
        cells: int,
        block: int,
        inner: numpy.typing.ArrayLike,
        outer: numpy.typing.ArrayLike,
    ) -> None: ...

class TreeSearch(Detector):
    def __init__(
        self,
        grid: Grid,
        model: BandModel,
        search: str,
        survivors: int,
        threshold: float,
        threshold_curve: numpy.typing.ArrayLike,
        bias: float,
        work_limit: int,
        ordering: bool,
    ) -> None: ...
    def counters(self) -> dict: ...

class TurboReceiver(FrameKernel):
    def __init__(
        self,
        estimator: Estimator | None,
        detector: Detector,
        code: Code,
        iterations: int,
        noise: float,
        monitor: bool,
    ) -> None: ...
    def set_noise(self, variance: numpy.typing.ArrayLike) -> None: ...

class WienerTable:
    def __init__(
        self,
        project: numpy.typing.ArrayLike,
        powers: numpy.typing.ArrayLike,
        expand: numpy.typing.ArrayLike,
        floors: numpy.typing.ArrayLike,
        shares: numpy.typing.ArrayLike,
    ) -> None: ...

class WifiDelays:
    def __init__(
        self, span: float, modes: numpy.typing.ArrayLike, powers: numpy.typing.ArrayLike
    ) -> None: ...

class WifiTransmitter(BurstTransmitter):
    def __call__(self, frame: bytes, sequence: int = 0, mcs: str = "bpsk-1/2") -> numpy.ndarray: ...
    def __init__(self, points: typing.Sequence[numpy.typing.ArrayLike], rms: float) -> None: ...
    def send(self, psdu: bytes, mcs: str, state: int) -> numpy.ndarray: ...

def BareDecoder(code: Code, bits: int) -> FrameKernel: ...
def Bcjr(generators: typing.Sequence[int], log_map: bool, steps: int) -> FrameKernel: ...
def BemEstimator(
    grid: Grid,
    expansion: Expansion,
    bins: typing.Sequence[list[int]],
    distances: numpy.typing.ArrayLike,
    interference: numpy.typing.ArrayLike,
    band_powers: numpy.typing.ArrayLike,
    missed: float,
    floor: float,
    noise: float,
) -> Estimator: ...
def BlockTurbo(
    grid: Grid, model: BandModel, estimate: Estimate, uses_prior: bool, antennas: int = 1
) -> Detector: ...
def CellWeighting(
    transform: Transform, interference: numpy.typing.ArrayLike, symbols: int
) -> Weighting: ...
def Decoder(grid: Grid, code: Code) -> FrameKernel: ...
def Demodulator(waveform: Waveform) -> FrameKernel: ...
def Encoder(grid: Grid, code: Code) -> FrameKernel: ...
def GrOfdmReader(
    format: GrOfdmFormat, delay_models: list, max_clock: float = 0.0
) -> BurstFormat: ...
def KlEstimator(
    grid: Grid,
    expansion: Expansion,
    interference: numpy.typing.ArrayLike,
    floor: float,
    neighbours: int,
    step: int,
    spans: typing.Sequence[dict],
    rows: typing.Sequence[dict],
    filters: dict[tuple[int, int], dict],
    excess_error: float,
    noise: float,
    weighting: Weighting | None = None,
) -> Estimator: ...
def ModeTracker(
    grid: Grid,
    modes: numpy.typing.ArrayLike,
    powers: numpy.typing.ArrayLike,
    times: numpy.typing.ArrayLike,
    window_share: float,
    most_noise: float,
    most_doppler: float,
) -> Estimator: ...
def Modulator(waveform: Waveform) -> FrameKernel: ...
def NativeReader(
    head: HeadFormat,
    max_bins: int,
    max_delay_span: float,
    max_doppler: float,
    antennas: int,
    schemes: typing.Sequence[BodyScheme],
    body: BodyDesign,
    max_clock: float = 0.0,
) -> BurstFormat: ...
def OneTap(grid: Grid, model: BandModel, antennas: int = 1) -> Detector: ...
def OneTapTracker(grid: Grid) -> Estimator: ...
def PeriodSearch(head: HeadFormat) -> FrameKernel: ...
def PrecodingModulator(waveform: Waveform, transform: Transform) -> FrameKernel: ...
def PropagationDetector(
    grid: Grid,
    transform: Transform,
    mixing: numpy.typing.ArrayLike,
    functions: numpy.typing.ArrayLike,
    instants: numpy.typing.ArrayLike,
    floor: float,
    passes: int,
    peels: bool,
    tolerance: float,
    antennas: int,
) -> Detector: ...
def ScBem(grid: Grid, span: Span, model: typing.Any, noise: float) -> Estimator: ...
def ScIterative(grid: Grid, band: BandModel, span: Span) -> Detector: ...
def ScTurbo(
    grid: Grid, band: BandModel, span: Span, largest_variance: bool, antennas: int = 1
) -> Detector: ...
def SerialDetector(grid: Grid, model: BandModel, sweeps: int) -> Detector: ...
def SoftDemapper(grid: Grid) -> FrameKernel: ...
def SoftMapper(grid: Grid) -> FrameKernel: ...
def SpaceTimeDemodulator(code: SpaceTimeCode, timing: int) -> FrameKernel: ...
def SpaceTimeModulator(code: SpaceTimeCode, timing: int) -> FrameKernel: ...
def SpanTracker(
    estimator: Estimator,
    detector: Detector,
    window: numpy.typing.ArrayLike,
    stride: int,
    iterations: int,
    hurries: bool,
) -> Estimator: ...
def SpreadEstimator(
    grid: Grid, transform: Transform, on_carriers: Estimator, noise: float
) -> Estimator: ...
def Wiener(
    grid: Grid,
    radius: int,
    delays: typing.Sequence[int],
    interference: float,
    tables: typing.Sequence[WienerTable],
    noise: float,
) -> Estimator: ...
def WifiCode(scheme: int) -> Code: ...
def WifiReader(
    delay_models: typing.Sequence[WifiDelays], max_clock: float = 0.0
) -> BurstFormat: ...
def WifiTracker(
    grid: Grid,
    delays: WifiDelays,
    slope: float,
    agility: float,
    least_bits: float,
    antennas: int = 1,
) -> Estimator: ...
def centred(samples: numpy.typing.ArrayLike, frequency: float, gain: float) -> numpy.ndarray: ...
def demodulate_each_antenna(demodulator: FrameKernel, antennas: int) -> FrameKernel: ...
def estimate_each_antenna(estimator: Estimator, antennas: int, noise: float) -> Estimator: ...
def fading_gains(plan: typing.Any) -> GainSource: ...
def find_noisy_carriers(grid: Grid, estimates: numpy.typing.ArrayLike) -> list[float]: ...
def follow_prefixes(
    samples: numpy.typing.ArrayLike,
    carriers: int,
    guard: int,
    lowest: int,
    highest: int,
    max_clock: float,
    start: int,
    pivot: int,
    symbols: int,
    offset: float,
) -> tuple: ...
def gdfe_factor(
    grid: Grid,
    model: BandModel,
    observations: numpy.typing.ArrayLike,
    band: numpy.typing.ArrayLike,
    noise: float,
) -> tuple: ...
def in_parallel(kernels: typing.Sequence[FrameKernel]) -> FrameKernel: ...
def ramp(responses: numpy.typing.ArrayLike, lead: float, at_head: float) -> tuple[float, float]: ...
def sampled_gains(
    rx: int,
    tx: int,
    paths: int,
    rows: typing.Any,
    rows_per_sample: float,
    start: float,
    interpolator: numpy.typing.ArrayLike,
) -> GainSource: ...
def simd_targets() -> list[str]: ...
def slide(responses: numpy.typing.ArrayLike, width: int, reach: float) -> float: ...
def straightened(
    samples: numpy.typing.ArrayLike,
    width: float,
    dc: complex,
    pivot: int,
    frequency: float,
    clock: float,
    drift: float,
    first: int,
    count: int,
) -> numpy.ndarray: ...
def unbent(
    samples: numpy.typing.ArrayLike,
    frequencies: typing.Sequence[float],
    trust: typing.Sequence[float],
    first: int,
    spacing: int,
    dc: complex,
) -> numpy.ndarray: ...
def use_front_end(receiver: BurstReceiver, plan: typing.Any) -> None: ...
def use_simd_target(name: str) -> None: ...

LLR_LIMIT: float = 60.0
LOWEST_SNR_DB: int = -15
PRODUCT_GROUP: int = 6
SNR_STEPS: int = 56
