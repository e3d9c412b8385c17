"""Writes the files of other tools, laid out as MATLAB does."""

import h5py
import numpy as np
from scipy.io import savemat


def _store(group, name, value, compression):
    if isinstance(value, dict):
        inner = group.create_group(name)
        for field, item in value.items():
            _store(inner, field, item, compression)
        return
    value = np.ascontiguousarray(np.atleast_2d(value).T)
    if value.dtype.kind == "c":
        value = value.astype(complex).view([("real", float), ("imag", float)])
    group.create_dataset(name, data=value, compression=compression if value.size > 1 else None)


def save_mat(path, version, variables, compressed=False):
    """Version 7.3 is HDF5 behind a banner, with axes reversed and complex numbers as pairs."""
    if version == 5:
        savemat(path, variables, do_compression=compressed)
        return path
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            _store(file, name, value, "gzip" if compressed else None)
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    return path


def watermark(h, fs_t, fs_tau, fc, v0=0.0):
    """h is (time, delay)."""
    return {"h": h, "fs_t": fs_t, "fs_tau": fs_tau, "fc": fc, "V0": v0}


def uwa(h, fs_time, fs_delay, fc, **more):
    """h is (time, receiver, delay), and tracks are (receiver, time)."""
    params = {"fs_time": fs_time, "fs_delay": fs_delay, "fc": fc}
    return {"h_hat": h.T, "params": params, "version": 1.0, **more}
