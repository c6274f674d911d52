# The default look's shading. See reference/look.py.

from hdrtm_cli._kernels.contracts import FINISH_RANGE

cdef extern from "c/kernels.h" nogil:
    ctypedef struct shading:
        const float *tones
        const float *finish
        int tone_knots, finish_knots
        float top, floor, strongest_detail, broad_ceiling, ceiling, saturation
        float colour_power, finish_low, finish_high

    void c_interpolate "interpolate"(const float *, const float *, float *, ptrdiff_t, ptrdiff_t)
    void log_light_row(
        const float *, const float *, const float *, float *, ptrdiff_t, float, float, float)
    void shade_row(
        const float *, const float *, const float *, const float *, const float *, const float *,
        float *, ptrdiff_t, ptrdiff_t, shading)
    void sum_five_rows(const float **, float *, ptrdiff_t)
    void denoise_chroma_row(
        const float *, const float *, const float *, const float *, float *, ptrdiff_t, ptrdiff_t,
        float)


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


cdef padded(table):
    result = np.zeros((len(table), 4), np.float32)
    result[:, : table.shape[1]] = table
    return result


def shade(rgb, const float[:, ::1] signal, const float[:, ::1] fine, const float[:, ::1] broad,
          given):
    cdef const float[:, :, :] light = planar(rgb)
    cdef Py_ssize_t y, height = light.shape[0], width = light.shape[1]
    cdef const float[:, ::1] tones = padded(given.tones), finish = padded(given.finish)
    require(signal.shape[0] == fine.shape[0] == broad.shape[0] == height)
    require(signal.shape[1] == fine.shape[1] == broad.shape[1] == width)
    require(tones.shape[0] >= 2 and finish.shape[0] >= 2)
    cdef shading tables = shading(
        &tones[0, 0], &finish[0, 0], tones.shape[0], finish.shape[0], given.top, given.floor,
        given.strongest_detail, given.broad_ceiling, given.ceiling, given.saturation,
        given.colour_power, FINISH_RANGE[0], FINISH_RANGE[1])
    result = np.empty((3, height, width), np.float32)
    cdef float[:, :, ::1] out = result
    with nogil:
        for y in range(height):
            shade_row(&light[y, 0, 0], &light[y, 0, 1], &light[y, 0, 2], &signal[y, 0],
                      &fine[y, 0], &broad[y, 0], &out[0, y, 0], width, height * width, tables)
    return result.transpose(1, 2, 0)


def denoise_chroma(rgb, rows, float noise, bint wrap):
    start, stop, _ = rows.indices(len(rgb))
    first = max(start - 4, 0)
    cdef const float[:, :, :] light = planar(rgb[first : stop + 4])
    cdef Py_ssize_t y, x, tap, channel, top = start - first, height = stop - start
    cdef Py_ssize_t width = light.shape[1], last = light.shape[0] - 1
    require(height > 0)
    result = np.empty((3, height, width), np.float32)
    cdef float[:, :, ::1] out = result
    cdef const float *taps[5]
    cdef float[:, ::1] tall = np.empty((3, width + 8), np.float32)
    with nogil:
        for y in range(top, top + height):
            for channel in range(3):
                for tap in range(5):
                    taps[tap] = &light[min(max(y - 4 + 2 * tap, 0), last), 0, channel]
                sum_five_rows(taps, &tall[channel, 4], width)
                for x in range(4):
                    tall[channel, 3 - x] = tall[channel, 4 + (width - 1 - x % width if wrap else 0)]
                    tall[channel, 4 + width + x] = tall[channel, 4 + (x % width if wrap else width - 1)]
            denoise_chroma_row(&light[y, 0, 0], &light[y, 0, 1], &light[y, 0, 2], &tall[0, 0],
                               &out[0, y - top, 0], width, height * width, noise)
    return result.transpose(1, 2, 0)
