/* One fused pass of ADMM: both shrinkages, both dual updates and the next right-hand side. */
#include "kernels.h"
#include <math.h>

/* For `count` differences from one sample to the next: update their duals, return their flux. */
VECTORISED
static void update(const float *restrict signal, const float *restrict signal_next,
                   const float *restrict base, const float *restrict base_next,
                   float *restrict base_dual, float *restrict detail_dual, float *restrict flux,
                   ptrdiff_t count, admm_step step)
{
    for (ptrdiff_t i = 0; i < count; i++) {
        float base_slope = base_next[i] - base[i];
        float detail_slope = (signal_next[i] - signal[i]) - base_slope;

        float v = base_slope - base_dual[i];
        float clipped = v > step.base_threshold ? step.base_threshold : v;
        clipped = clipped < -step.base_threshold ? -step.base_threshold : clipped;
        float c1 = v - clipped, u1 = -clipped * step.dual_decay;

        float q = detail_slope - detail_dual[i];
        float c2 = fabsf(q) >= step.detail_threshold ? q - copysignf(step.detail_shrink, q) : 0.0f;
        float u2 = (c2 - q) * step.dual_decay;

        base_dual[i] = u1;
        detail_dual[i] = u2;
        flux[i] = (c1 + u1 - base_slope) + step.detail_weight * (detail_slope - c2 - u2);
    }
}

VECTORISED
static void gather(const float *restrict signal, const float *restrict base,
                   const float *restrict across, const float *restrict above,
                   const float *restrict below, float *restrict rhs, ptrdiff_t width,
                   admm_step step)
{
    float scale = 1.0f / (1.0f + step.detail_weight);
    for (ptrdiff_t x = 0; x < width; x++) {
        float inflow = (across[x - 1] - across[x]) + (above[x] - below[x]);
        rhs[x] = (step.fidelity * (signal[x] - base[x]) + inflow) * scale;
    }
}

/* `scratch` holds 3 * width + 1 floats. A mirrored border is a difference of a sample with
   itself, whose flux is 0. */
void admm_rows(const float *signal, const float *base, float *duals, float *seam, float *rhs,
               float *scratch, ptrdiff_t height, ptrdiff_t width, ptrdiff_t start, ptrdiff_t stop,
               int wrap_across, int wrap_down, admm_step step)
{
    float *above = scratch, *below = scratch + width, *across = scratch + 2 * width + 1;
    ptrdiff_t plane = height * width, last = width - 1, after_last = wrap_across ? 0 : last;

    ptrdiff_t first = start * width;
    ptrdiff_t before = start > 0 ? first - width : wrap_down ? plane - width : first;
    update(signal + before, signal + first, base + before, base + first, seam, seam + width, above,
           width, step);

    for (ptrdiff_t y = start; y < stop; y++, rhs += width) {
        ptrdiff_t row = y * width, next = y + 1 < height ? row + width : wrap_down ? 0 : row;
        const float *s = signal + row, *b = base + row;
        float *u = duals + row;

        update(s, s + 1, b, b + 1, u, u + plane, across, last, step);
        update(s + last, s + after_last, b + last, b + after_last, u + last, u + plane + last,
               across + last, 1, step);
        across[-1] = across[last];
        update(s, signal + next, b, base + next, u + 2 * plane, u + 3 * plane, below, width, step);
        gather(s, b, across, above, below, rhs, width, step);

        float *spare = above;
        above = below;
        below = spare;
    }
}
