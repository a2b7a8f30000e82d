"""Synthetic shot gathers with the whole elastic wavefield of flat layers: every mode, leaky and
body waves, and the near field. It shares no code with geoopt's dispersion solver.

The response at each wavenumber comes from the reflection recursion (Kennett 1983), and is summed
over wavenumbers at a complex frequency (Bouchon 1981).
"""

import numba
import numpy as np
from scipy.special import j0


@numba.njit(cache=True)
def _product(a, b):
    """2 by 2 matrices are tuples, by rows."""
    return (
        a[0] * b[0] + a[1] * b[2],
        a[0] * b[1] + a[1] * b[3],
        a[2] * b[0] + a[3] * b[2],
        a[2] * b[1] + a[3] * b[3],
    )


@numba.njit(cache=True)
def _inverse(a):
    scale = 1 / (a[0] * a[3] - a[1] * a[2])
    return a[3] * scale, -a[1] * scale, -a[2] * scale, a[0] * scale


@numba.njit(cache=True)
def _less(a, b):
    return a[0] - b[0], a[1] - b[1], a[2] - b[2], a[3] - b[3]


@numba.njit(cache=True)
def _waves(k, p, s, rigidity):
    """Displacements and tractions of a P and an S wave that vary with depth as exp(pz), exp(sz)."""
    shear = rigidity * (k * k + s * s)
    return (-k + 0j, -s, p, k + 0j), (-2 * rigidity * k * p, -shear, shear, 2 * rigidity * k * s)


@numba.njit(cache=True)
def _compliance(thickness, vp, vs, density, omega, wavenumbers):
    """Vertical displacement of the surface under a unit pressure of each wavenumber."""
    found = np.empty(len(wavenumbers), np.complex128)
    p, s = np.empty_like(vp), np.empty_like(vs)
    kp2, ks2, rigidity = (omega / vp) ** 2, (omega / vs) ** 2, density * vs**2
    for index, k in enumerate(wavenumbers):
        decay, last = 0.0, 0
        for last in range(len(vs)):  # nothing comes back from below a decay of exp(-6)
            p[last], s[last] = np.sqrt(k * k - kp2[last]), np.sqrt(k * k - ks2[last])
            decay += min(p[last].real, s[last].real) * thickness[last]
            if decay > 6:
                break
        down, down_traction = _waves(k, -p[last], -s[last], rigidity[last])
        impedance = _product(down_traction, _inverse(down))
        for n in range(last - 1, -1, -1):
            down, down_traction = _waves(k, -p[n], -s[n], rigidity[n])
            up, up_traction = _waves(k, p[n], s[n], rigidity[n])
            r = _product(
                _inverse(_less(up_traction, _product(impedance, up))),
                _less(down_traction, _product(impedance, down)),
            )
            a, b = np.exp(-p[n] * thickness[n]), np.exp(-s[n] * thickness[n])
            r = (a * a * r[0], a * b * r[1], a * b * r[2], b * b * r[3])
            impedance = _product(
                _less(down_traction, _product(up_traction, r)),
                _inverse(_less(down, _product(up, r))),
            )
        found[index] = -_inverse(impedance)[3]
    return found


def response(ground, offset, omega, damping):
    """Downward displacement (m), as (frequencies, offsets), under a downward force of 1 N.

    ``ground`` is (4, layers): thickness, Vp, Vs and density. Time goes as exp(i omega t), and
    ``omega`` may have a negative imaginary part. Q is constant and causal (Kjartansson 1979), so
    the ground has its stated velocities at 30 Hz; see ``stiffening``.
    """
    thickness, vp, vs, density = np.asarray(ground, dtype=float)
    beyond = 25 / offset.min()  # a gentle cut in wavenumber is a source much smaller than that
    cut = 1.3 * np.abs(omega) / vs.min()
    k = [0.0]
    while k[-1] < cut.max() + beyond:
        k.append(k[-1] + 1 / (1 / (1e-4 + 0.4 * damping * k[-1]) + 0.7 * offset.max()))
    k = np.array(k)
    weights = (k * np.gradient(k))[:, None] * j0(np.outer(k, offset)) / (2 * np.pi)
    rows = []
    for frequency, start in zip(omega, cut, strict=True):
        used = k[k < start + beyond]
        loss = (1j * frequency / (60 * np.pi)) ** (2 * damping / np.pi)
        taper = np.cos(np.pi / 2 * np.sin(np.pi / 2 * ((used - start) / beyond).clip(0)) ** 2) ** 2
        kernel = _compliance(thickness, vp * loss, vs * loss, density, complex(frequency), used)
        kernel *= taper
        rows.append(kernel.real @ weights[: len(used)] + 1j * (kernel.imag @ weights[: len(used)]))
    return np.array(rows)


def stiffening(frequency, damping):
    """The factor by which damping changes every velocity of the ground at ``frequency`` (Hz)."""
    return (frequency / 30) ** (2 * damping / np.pi)


def seismograms(ground, offset, *, interval, samples, peak, damping=0.02):
    """Vertical velocity (offsets, samples) after a blow at time zero, strongest at ``peak`` Hz."""
    fade = 4 / (samples * interval)
    frequency = np.fft.rfftfreq(samples, interval)
    top = min(5 * peak, frequency[-1])
    omega = 2 * np.pi * frequency[frequency <= top] - 1j * fade
    # A pulse of force, felt by a 4.5 Hz geophone: both start at time zero.
    s, corner, natural = 1j * omega, 2 * np.pi * peak * 1.6, 2 * np.pi * 4.5
    wavelet = s / (1 + s / corner) ** 6 * s**2 / (s**2 + 1.4 * natural * s + natural**2)
    wavelet *= np.cos(np.pi / 2 * (2.5 * omega.real / omega.real[-1] - 1.5).clip(0)) ** 2
    spectra = wavelet[:, None] * response(ground, offset, omega, damping)
    return np.fft.irfft(spectra.T, samples) * np.exp(fade * interval * np.arange(samples))
