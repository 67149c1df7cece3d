/* The loop of qpack_convert(), compiled once for each path. Include after loops_codes.h. */
#include "representations.h"

KERNEL void load_items(const qpack_conversion *job, int which, int width, size_t i, operands *it) {
    const qpack_operand *from = &job->in[which];
    real *to = it->in[which];
    const size_t start = from->repeated ? 0 : i * (size_t)width,
                 step = from->repeated ? 0 : (size_t)width;
    if (width == 4 && !from->repeated) {
        if (from->single)
            load_floats((const float *)from->data + start, to);
        else
            load_doubles((const double *)from->data + start, to);
    } else {
        for (size_t part = 0; part < (size_t)width; part++)
            to[part] = from->single
                           ? gather_floats((const float *)from->data + start + part, step)
                           : gather_doubles((const double *)from->data + start + part, step);
    }
    if (width == 4) {
        mask invalid;
        quat q =
            admit(job->scalar_first ? make_quat(to[1], to[2], to[3], to[0]) : quat_in(it, which),
                  &invalid);
        to[0] = q.x;
        to[1] = q.y;
        to[2] = q.z;
        to[3] = q.w;
        it->bad = either(it->bad, invalid);
    }
}

KERNEL void store_items(const qpack_conversion *job, int width, size_t i, const real *out) {
    if (width == 4) {
        qpack_job layout;
        layout.scalar_first = job->scalar_first;
        layout.single = job->out.single;
        store_rotations(&layout, job->out.data, i, make_quat(out[0], out[1], out[2], out[3]));
        return;
    }
    double numbers[9][LANES];
    memcpy(numbers, out, (size_t)width * sizeof *out);
    if (job->out.single) {
        float *to = (float *)job->out.data + i * (size_t)width;
        for (int lane = 0; lane < LANES; lane++)
            for (int part = 0; part < width; part++) *to++ = (float)numbers[part][lane];
    } else {
        double *to = (double *)job->out.data + i * (size_t)width;
        for (int lane = 0; lane < LANES; lane++)
            for (int part = 0; part < width; part++) *to++ = numbers[part][lane];
    }
}

#define CONVERT_LOOP(kernel, a, b, c, width)                                                       \
    case QPACK_DO_##kernel:                                                                        \
        for (size_t i = start; i < end; i += LANES) {                                              \
            operands it;                                                                           \
            it.bad = no_lanes();                                                                   \
            load_items(&job, 0, a, i, &it);                                                        \
            load_items(&job, 1, b, i, &it);                                                        \
            load_items(&job, 2, c, i, &it);                                                        \
            do_##kernel(&job, &it);                                                                \
            if (QPACK_RARELY(any(it.bad))) return i + first_lane(it.bad);                          \
            store_items(&job, width, i, it.out);                                                   \
        }                                                                                          \
        return end;

TARGET static size_t convert_array(const qpack_conversion *conversion, size_t start, size_t end) {
    const qpack_conversion job = *conversion;
    switch (job.operation) {
        QPACK_OPERATIONS(CONVERT_LOOP)
    default: return start;
    }
}
