# The solver, the bilateral grid and the guided enlargement. See reference/layers.py.

cdef extern from "c/kernels.h" nogil:
    ctypedef struct admm_step:
        float base_threshold, detail_threshold, detail_shrink, detail_weight, dual_decay, fidelity
        float edge

    void c_admm_rows "admm_rows"(
        const float *, const float *, float *, float *, float *, float *,
        ptrdiff_t, ptrdiff_t, ptrdiff_t, ptrdiff_t, int, int, admm_step)
    void c_solve_columns "solve_columns"(
        float *, const float *, float *, ptrdiff_t, ptrdiff_t, ptrdiff_t, int)
    void splat_row(
        const float *, const float *, const int32_t *, float *, ptrdiff_t, ptrdiff_t, float, float)
    void slice_row(
        const float *, const float *, float, const float *, const int32_t *, const float *,
        float *, float *, ptrdiff_t, ptrdiff_t, ptrdiff_t, float, float)
    void fit_row(const float *, const float *, float *, float *, ptrdiff_t, float)
    void stretch_row(const float *, const int32_t *, const float *, float *, ptrdiff_t)
    void guided_row(const float *, const float *, float, const float *, float *, ptrdiff_t)
    void fold_row(const float *, float *, ptrdiff_t)
    void add_unfolded_row(const float *, float *, ptrdiff_t)
    void add_weighted_row(const float *, float, float *, ptrdiff_t)


cdef require_cells(const int32_t[::1] cells, Py_ssize_t count, Py_ssize_t limit):
    require(cells.shape[0] == count)
    for index in range(count):
        if not 0 <= cells[index] < limit:
            require(False)


def admm_rows(const float[:, ::1] signal, const float[:, ::1] base, float[:, :, ::1] duals,
              float[:, ::1] seam, rows, bint wrap_across, bint wrap_down, step):
    cdef Py_ssize_t height = signal.shape[0], width = signal.shape[1]
    cdef Py_ssize_t start = rows.start, stop = rows.stop
    require(0 <= start < stop <= height and width > 0)
    require(base.shape[0] == duals.shape[1] == height and duals.shape[0] == 4)
    require(base.shape[1] == duals.shape[2] == seam.shape[1] == width and seam.shape[0] == 4)
    cdef admm_step constants = step._asdict()
    result = np.empty((stop - start, width), np.float32)
    cdef float[:, ::1] rhs = result
    cdef float[::1] scratch = np.empty(3 * width + 1, np.float32)
    with nogil:
        c_admm_rows(&signal[0, 0], &base[0, 0], &duals[0, 0, 0], &seam[0, 0], &rhs[0, 0],
                    &scratch[0], height, width, start, stop, wrap_across, wrap_down, constants)
    return result


def solve_columns(float[:, ::1] values, const float[::1] leaks, columns, bint wrap):
    cdef Py_ssize_t height = values.shape[0], width = values.shape[1]
    cdef Py_ssize_t start = columns.start, count = columns.stop - start
    require(height > 0 and 0 <= start < start + count <= width == leaks.shape[0])
    cdef float[::1] scratch = np.empty(2 * count, np.float32)
    with nogil:
        c_solve_columns(&values[0, start], &leaks[start], &scratch[0], height, width, count, wrap)


def splat(const float[:, ::1] values, const float[:, ::1] guide, const int32_t[::1] row_cells,
          const int32_t[::1] column_cells, float low, float scale, float[:, :, :, ::1] grid):
    cdef Py_ssize_t y, height = guide.shape[0], width = guide.shape[1], depth = grid.shape[2]
    require(values.shape[0] == height and values.shape[1] == width)
    require(depth >= 2 and grid.shape[3] == 2)
    require_cells(row_cells, height, grid.shape[0])
    require_cells(column_cells, width, grid.shape[1])
    with nogil:
        for y in range(height):
            splat_row(&values[y, 0], &guide[y, 0], &column_cells[0], &grid[row_cells[y], 0, 0, 0],
                      width, depth, low, scale)


def slice_grid(const float[:, :, ::1] grid, const float[:, ::1] guide,
               const int32_t[::1] row_cells, const float[::1] down,
               const int32_t[::1] column_cells, const float[::1] across, float low, float scale):
    cdef Py_ssize_t y, height = guide.shape[0], width = guide.shape[1]
    cdef Py_ssize_t columns = grid.shape[1], depth = grid.shape[2]
    require(depth >= 2 and down.shape[0] == height and across.shape[0] == width)
    require_cells(row_cells, height, grid.shape[0] - 1)
    require_cells(column_cells, width, columns - 1)
    result = np.empty((height, width), np.float32)
    cdef float[:, ::1] out = result
    cdef float[::1] scratch = np.empty(columns * depth, np.float32)
    with nogil:
        for y in range(height):
            slice_row(&grid[row_cells[y], 0, 0], &grid[row_cells[y] + 1, 0, 0], down[y],
                      &guide[y, 0], &column_cells[0], &across[0], &scratch[0], &out[y, 0],
                      width, columns, depth, low, scale)
    return result


def fit_models(const float[:, ::1] signal, const float[:, ::1] base, float flat):
    cdef Py_ssize_t y, height = signal.shape[0] - 2, width = signal.shape[1] - 2
    require(height > 0 and width > 0 and base.shape[0] == height + 2 and base.shape[1] == width + 2)
    result = np.empty((2, height, width), np.float32)
    cdef float[:, :, ::1] models = result
    with nogil:
        for y in range(height):
            fit_row(&signal[y, 0], &base[y, 0], &models[0, y, 0], &models[1, y, 0], width, flat)
    return result


def guided_rows(const float[:, :, ::1] models, const float[:, ::1] guide, const int32_t[::1] above,
                const float[::1] down, const int32_t[::1] left, const float[::1] across):
    cdef Py_ssize_t y, side, part, row, height = guide.shape[0], width = guide.shape[1]
    require(models.shape[0] == 2 and down.shape[0] == height and across.shape[0] == width)
    require_cells(above, height, models.shape[1] - 1)
    require_cells(left, width, models.shape[2] - 1)
    result = np.empty((height, width), np.float32)
    cdef float[:, ::1] out = result
    # The last even and odd rows of the models, stretched across.
    cdef float[:, :, ::1] stretched = np.empty((2, 2, width), np.float32)
    cdef Py_ssize_t[2] held = [-1, -1]
    with nogil:
        for y in range(height):
            for side in range(2):
                row = above[y] + side
                if held[row & 1] != row:
                    held[row & 1] = row
                    for part in range(2):
                        stretch_row(&models[part, row, 0], &left[0], &across[0],
                                    &stretched[row & 1, part, 0], width)
            guided_row(&stretched[above[y] & 1, 0, 0], &stretched[~above[y] & 1, 0, 0], down[y],
                       &guide[y, 0], &out[y, 0], width)
    return result


def fold(const float[:, ::1] rows):
    cdef Py_ssize_t y
    result = np.empty((rows.shape[0], rows.shape[1]), np.float32)
    cdef float[:, ::1] folded = result
    with nogil:
        for y in range(rows.shape[0]):
            fold_row(&rows[y, 0], &folded[y, 0], rows.shape[1])
    return result


def add_unfolded(const float[:, ::1] folded, float[:, ::1] rows):
    cdef Py_ssize_t y
    require(folded.shape[0] == rows.shape[0] and folded.shape[1] == rows.shape[1])
    with nogil:
        for y in range(rows.shape[0]):
            add_unfolded_row(&folded[y, 0], &rows[y, 0], rows.shape[1])


def blend_rows(const float[:, ::1] plane, const int32_t[:, ::1] sources,
               const float[:, ::1] weights, float[:, ::1] out):
    cdef Py_ssize_t y, tap, height = out.shape[0], width = out.shape[1], taps = sources.shape[1]
    require(sources.shape[0] == weights.shape[0] == height)
    require(weights.shape[1] == taps and plane.shape[1] == width)
    require_cells(np.ravel(sources), height * taps, plane.shape[0])
    with nogil:
        for y in range(height):
            memset(&out[y, 0], 0, width * sizeof(float))
            for tap in range(taps):
                add_weighted_row(&plane[sources[y, tap], 0], weights[y, tap], &out[y, 0], width)
