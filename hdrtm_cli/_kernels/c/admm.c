/* One fused pass of ADMM: both shrinkages, both dual updates and the next right-hand side. */
#include "kernels.h"
#include <math.h>

static inline float clip(float value, float limit)
{
    value = value > limit ? limit : value;
    return value < -limit ? -limit : value;
}

/* Update the two duals of one difference, and return its flux. */
static inline float flux(float signal_slope, float base_slope, float v, float clipped,
                         float *restrict base_dual, float *restrict detail_dual, admm_step step)
{
    float detail_slope = signal_slope - base_slope;
    float c1 = v - clipped, u1 = -clipped * step.dual_decay;

    float q = detail_slope - *detail_dual;
    float c2 = fabsf(q) >= step.detail_threshold ? q - copysignf(step.detail_shrink, q) : 0.0f;
    float u2 = (c2 - q) * step.dual_decay;

    *base_dual = u1;
    *detail_dual = u2;
    return (c1 + u1 - base_slope) + step.detail_weight * (detail_slope - c2 - u2);
}

/* For `count` samples, whose neighbours lie `right` and `down` floats away. */
VECTORISED
static void update(const float *restrict s, const float *restrict b, ptrdiff_t right,
                   ptrdiff_t down, float *restrict u1x, float *restrict u2x, float *restrict u1y,
                   float *restrict u2y, float *restrict across, float *restrict below,
                   ptrdiff_t count, admm_step step)
{
    float limit = step.base_threshold, weak = step.edge > 0.0f ? 1.0f / (step.edge * step.edge) : 0;
    if (step.edge > 0.0f)
        for (ptrdiff_t i = 0; i < count; i++) {
            float bx = b[i + right] - b[i], by = b[i + down] - b[i];
            float vx = bx - u1x[i], vy = by - u1y[i];
            float sx = s[i + right] - s[i], sy = s[i + down] - s[i];
            float strength = (sx * sx + sy * sy) * weak;
            float length = sqrtf(vx * vx + vy * vy) * (1.0f + strength * strength);
            float share = length > limit ? limit / length : 1.0f;
            across[i] = flux(sx, bx, vx, vx * share, u1x + i, u2x + i, step);
            below[i] = flux(sy, by, vy, vy * share, u1y + i, u2y + i, step);
        }
    else
        for (ptrdiff_t i = 0; i < count; i++) {
            float bx = b[i + right] - b[i], by = b[i + down] - b[i];
            float vx = bx - u1x[i], vy = by - u1y[i];
            across[i] = flux(s[i + right] - s[i], bx, vx, clip(vx, limit), u1x + i, u2x + i, step);
            below[i] = flux(s[i + down] - s[i], by, vy, clip(vy, limit), u1y + i, u2y + i, step);
        }
}

/* The row's four duals lie `plane` floats apart. */
static void update_row(const float *s, const float *b, ptrdiff_t down, float *u, ptrdiff_t plane,
                       float *across, float *below, ptrdiff_t width, int wrap, admm_step step)
{
    ptrdiff_t last = width - 1;
    update(s, b, 1, down, u, u + plane, u + 2 * plane, u + 3 * plane, across, below, last, step);
    u += last;
    update(s + last, b + last, wrap ? -last : 0, down, u, u + plane, u + 2 * plane, u + 3 * plane,
           across + last, below + last, 1, step);
    across[-1] = across[last];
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
    ptrdiff_t plane = height * width, first = start * width;
    ptrdiff_t before = start > 0 ? first - width : wrap_down ? plane - width : first;
    update_row(signal + before, base + before, first - before, seam, width, across, above, width,
               wrap_across, step);

    for (ptrdiff_t y = start; y < stop; y++, rhs += width) {
        ptrdiff_t row = y * width, next = y + 1 < height ? row + width : wrap_down ? 0 : row;
        update_row(signal + row, base + row, next - row, duals + row, plane, across, below, width,
                   wrap_across, step);
        gather(signal + row, base + row, across, above, below, rhs, width, step);

        float *spare = above;
        above = below;
        below = spare;
    }
}
