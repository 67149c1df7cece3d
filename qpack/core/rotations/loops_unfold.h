/* The loop of qpack_unfold(), compiled once for each path. Include after loops_convert.h. */

KERNEL quat splat_quat(const double q[4]) {
    return make_quat(splat(q[0]), splat(q[1]), splat(q[2]), splat(q[3]));
}

TARGET static bool unfold_array(const qpack_unfolding *job, size_t start, size_t end, double *out,
                                bool *wide) {
    const quat before = splat_quat(job->before), after = splat_quat(job->after);
    const double *const points[3] = {job->points[0], job->points[1], job->points[2]};
    for (size_t i = start; i < end; i += LANES) {
        triple p;
        memcpy(&p.x, points[0] + i, sizeof p.x);
        memcpy(&p.y, points[1] + i, sizeof p.y);
        memcpy(&p.z, points[2] + i, sizeof p.z);
        if (QPACK_RARELY(any(invert(at_most(squared_length(p), splat(0.24)))))) {
            *wide = true;
            if (any(less(splat(1e8), largest_of(p)))) return false;
        }
        const quat q = product(product(before, exp_map_from_ball(p)), after);
        const real part[4] = {q.x + 0.0, q.y + 0.0, q.z + 0.0, q.w + 0.0};
        store_doubles(out + 4 * (i - start), part);
    }
    return true;
}
