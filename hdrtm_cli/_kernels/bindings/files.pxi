# Dither, PNG filtering and Radiance decoding. See reference/files.py.

cdef extern from "c/kernels.h" nogil:
    void scale_rgbe_row(const uint8_t *, const float *, float *, ptrdiff_t, ptrdiff_t)
    void dither_row(
        const float *, const float *, const float *, const uint16_t *, uint16_t, uint8_t *,
        uint8_t *, ptrdiff_t)
    void paeth_row(const uint8_t *, const uint8_t *, uint8_t *, ptrdiff_t, ptrdiff_t)
    ptrdiff_t c_unpack_rgbe "unpack_rgbe"(
        const uint8_t *, ptrdiff_t, uint8_t *, ptrdiff_t, ptrdiff_t)


def dither(codes, const uint16_t[::1] down, const uint16_t[::1] across):
    cdef const float[:, :, :] shown = planar(codes)
    cdef Py_ssize_t y, height = shown.shape[0], width = shown.shape[1]
    require(down.shape[0] == height and across.shape[0] == width)
    result = np.empty((height, width, 3), np.uint8)
    cdef uint8_t[:, :, ::1] out = result
    cdef uint8_t[::1] scratch = np.empty(3 * width, np.uint8)
    with nogil:
        for y in range(height):
            dither_row(&shown[y, 0, 0], &shown[y, 0, 1], &shown[y, 0, 2], &across[0], down[y],
                       &out[y, 0, 0], &scratch[0], width)
    return result


def paeth(const uint8_t[:, ::1] lines, const uint8_t[::1] above, Py_ssize_t pixel_bytes):
    cdef Py_ssize_t y, length = lines.shape[1]
    require(0 < pixel_bytes <= length == above.shape[0])
    result = np.empty((lines.shape[0], 1 + length), np.uint8)
    cdef uint8_t[:, ::1] out = result
    with nogil:
        for y in range(lines.shape[0]):
            out[y, 0] = 4
            paeth_row(&lines[y, 0], &lines[y - 1, 0] if y else &above[0], &out[y, 1], length,
                      pixel_bytes)
    return result


def unpack_rgbe(const uint8_t[::1] data, uint8_t[:, :, ::1] planes):
    require(planes.shape[1] == 4)
    cdef ptrdiff_t end
    with nogil:
        end = c_unpack_rgbe(&data[0], data.shape[0], &planes[0, 0, 0], planes.shape[0],
                            planes.shape[2])
    return end


def scale_rgbe(const uint8_t[:, :, ::1] planes, const float[::1] scales, out):
    cdef Py_ssize_t y, height = planes.shape[0], width = planes.shape[2]
    require(planes.shape[1] == 4 and scales.shape[0] == 256 and out.shape == (height, width, 3))
    direct = out.strides[1] == sizeof(float)
    result = out if direct else np.empty((3, height, width), np.float32).transpose(1, 2, 0)
    cdef float[:, :, :] rgb = result
    cdef Py_ssize_t plane = rgb.strides[2] // <Py_ssize_t>sizeof(float)
    with nogil:
        for y in range(height):
            scale_rgbe_row(&planes[y, 0, 0], &scales[0], &rgb[y, 0, 0], width, plane)
    if not direct:
        out[...] = result
