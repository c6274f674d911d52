/* A tridiagonal system down many columns at once, as two first-order recursive filters. */
#include "kernels.h"

/* Row `y` of a column that repeats, or that is mirrored at both ends. */
static inline ptrdiff_t extended(ptrdiff_t y, ptrdiff_t height, int wrap)
{
    ptrdiff_t period = wrap ? height : 2 * height;
    y = (y % period + period) % period;
    return y < height ? y : period - 1 - y;
}

/* The state that the filter has on reaching row `first`, from the `reach` rows before that one. */
VECTORISED
static void run_in(const float *values, const float *restrict leaks, float *restrict state,
                   float *restrict share, ptrdiff_t height, ptrdiff_t stride, ptrdiff_t count,
                   ptrdiff_t first, ptrdiff_t step, ptrdiff_t reach, int wrap)
{
    for (ptrdiff_t x = 0; x < count; x++)
        state[x] = share[x] = 0.0f;
    for (ptrdiff_t back = reach; back > 0; back--) {
        const float *restrict row = values + extended(first - step * back, height, wrap) * stride;
        for (ptrdiff_t x = 0; x < count; x++) {
            state[x] += row[x] - leaks[x] * state[x];
            share[x] += leaks[x] * (1.0f - share[x]);
        }
    }
    for (ptrdiff_t x = 0; x < count; x++)
        state[x] /= share[x];
}

/* `scratch` holds 2 * count floats. */
VECTORISED
void solve_columns(float *values, const float *restrict leaks, float *scratch, ptrdiff_t height,
                   ptrdiff_t stride, ptrdiff_t count, int wrap)
{
    float *state = scratch, *share = scratch + count, least = 1.0f;
    for (ptrdiff_t x = 0; x < count; x++)
        least = leaks[x] < least ? leaks[x] : least;
    /* A row 18/leak away weighs under e^-18, which float32 cannot hold beside 1. */
    ptrdiff_t period = wrap ? height : 2 * height;
    ptrdiff_t reach = least * period > 18.0f ? (ptrdiff_t)(18.0f / least) : period;

    run_in(values, leaks, state, share, height, stride, count, 0, 1, reach, wrap);
    for (ptrdiff_t y = 0; y < height; y++) {
        float *restrict row = values + y * stride;
        for (ptrdiff_t x = 0; x < count; x++)
            row[x] = state[x] += row[x] - leaks[x] * state[x];
    }
    if (wrap)
        run_in(values, leaks, state, share, height, stride, count, height - 1, -1, reach, wrap);
    else
        for (ptrdiff_t x = 0; x < count; x++)
            state[x] /= leaks[x];
    for (ptrdiff_t y = height - 1; y >= 0; y--) {
        float *restrict row = values + y * stride;
        for (ptrdiff_t x = 0; x < count; x++) {
            state[x] += row[x] - leaks[x] * state[x];
            row[x] = state[x] * (1.0f - leaks[x]);
        }
    }
}
