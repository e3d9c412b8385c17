"""Between an SNR in dB and the variance of the noise."""

from ..settings import number

check_snr_db = number(-30, 100)


def noise_variance(snr_db: float) -> float:
    return float(10 ** (-check_snr_db("snr_db", snr_db) / 10))
