# The default look's shading. See reference/look.py.

from hdrtm_cli.arrays import LUMINANCE_WEIGHTS

cdef extern from "c/kernels.h" nogil:
    ctypedef struct relighting:
        float floor, detail, boost, end_boost, contrast, shift, toe

    ctypedef struct development:
        const float *curve
        int knots
        float saturation, bleach, hue_share, colour_share

    ctypedef struct denoising:
        float chroma, luminance, luminance_share

    void c_interpolate "interpolate"(const float *, const float *, float *, ptrdiff_t, ptrdiff_t)
    void log_light_row(
        const float *, const float *, const float *, float *, ptrdiff_t, float, float, float)
    void shade_row(
        const float **, const float *, const float *, const float *, const float *, float *,
        ptrdiff_t, ptrdiff_t, relighting, development)
    void sum_five_rows(const float **, float *, ptrdiff_t)
    void add_smoothed_row(const float *, const float *, const float *, float, float *, ptrdiff_t)
    void denoise_row(
        const float *, const float *, const float *, const float *, float *, ptrdiff_t, ptrdiff_t,
        denoising)


def interpolate(values, const float[::1] table):
    require(table.shape[0] >= 2)
    result = np.empty(values.shape, np.float32)
    cdef const float[::1] flat = values.ravel()
    cdef float[::1] out = result.ravel()
    with nogil:
        c_interpolate(&flat[0], &table[0], &out[0], flat.shape[0], table.shape[0])
    return result


def log_light(rgb, float floor, float top, float share):
    cdef const float[:, :, :] light = planar(rgb)
    cdef Py_ssize_t y, height = light.shape[0], width = light.shape[1]
    result = np.empty((height, width), np.float32)
    cdef float[:, ::1] out = result
    with nogil:
        for y in range(height):
            log_light_row(&light[y, 0, 0], &light[y, 0, 1], &light[y, 0, 2], &out[y, 0], width,
                          floor, top, share)
    return result


def shade(rgb, const float[:, ::1] signal, const float[:, ::1] base, const float[:, ::1] detail,
          const float[:, ::1] structure, relit, developed):
    cdef const float[:, :, :] light = planar(rgb)
    cdef Py_ssize_t y, channel, height = light.shape[0], width = light.shape[1]
    cdef const float[::1] curve = developed.curve
    require(signal.shape[0] == base.shape[0] == detail.shape[0] == structure.shape[0] == height)
    require(signal.shape[1] == base.shape[1] == detail.shape[1] == structure.shape[1] == width)
    require(curve.shape[0] >= 2)
    cdef relighting relight = relit._asdict()
    cdef development develop = development(
        &curve[0], curve.shape[0], developed.saturation, developed.bleach,
        developed.hue_share, developed.colour_share)
    result = np.empty((3, height, width), np.float32)
    cdef float[:, :, ::1] out = result
    cdef const float *row[3]
    with nogil:
        for y in range(height):
            for channel in range(3):
                row[channel] = &light[y, 0, channel]
            shade_row(row, &signal[y, 0], &base[y, 0], &detail[y, 0], &structure[y, 0],
                      &out[0, y, 0], width, height * width, relight, develop)
    return result.transpose(1, 2, 0)


def denoise(rgb, rows, thresholds, bint wrap):
    start, stop, _ = rows.indices(len(rgb))
    first = max(start - 4, 0)
    cdef const float[:, :, :] light = planar(rgb[first : stop + 4])
    cdef Py_ssize_t y, x, tap, channel, top = start - first, height = stop - start
    cdef Py_ssize_t width = light.shape[1], last = light.shape[0] - 1
    require(height > 0)
    cdef denoising noise = thresholds._asdict()
    cdef float[3] weights = LUMINANCE_WEIGHTS
    result = np.empty((3, height, width), np.float32)
    cdef float[:, :, ::1] out = result
    cdef const float *taps[5]
    cdef float[:, ::1] tall = np.empty((4, width + 8), np.float32)
    with nogil:
        for y in range(top, top + height):
            tall[3, :] = 0
            for channel in range(3):
                for tap in range(5):
                    taps[tap] = &light[min(max(y - 4 + 2 * tap, 0), last), 0, channel]
                sum_five_rows(taps, &tall[channel, 4], width)
                add_smoothed_row(&light[max(y - 1, 0), 0, channel], &light[y, 0, channel],
                                 &light[min(y + 1, last), 0, channel], weights[channel],
                                 &tall[3, 4], width)
            for channel in range(4):
                for x in range(4):
                    tall[channel, 3 - x] = tall[channel, 4 + (width - 1 - x % width if wrap else 0)]
                    tall[channel, 4 + width + x] = tall[channel, 4 + (x % width if wrap else width - 1)]
            denoise_row(&light[y, 0, 0], &light[y, 0, 1], &light[y, 0, 2], &tall[0, 0],
                        &out[0, y - top, 0], width, height * width, noise)
    return result.transpose(1, 2, 0)
