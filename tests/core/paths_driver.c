/* Runs arrays on every vector path of a build, and holds the results to the scalar path's bits.
 * The arguments are names of formats. It prints the paths that it ran, and each difference. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "../../qpack/core/rotations/convert.h"
#include "../../qpack/core/rotations/naming.h"

#define COUNT 5003

extern const uint8_t qpack_torus_bands[];

static double doubles[9 * COUNT], table[1 << 20];
static float floats[4 * COUNT];
static uint64_t state = 1;

/* What one path made. */
typedef struct {
    size_t done[6];
    uint64_t codes[COUNT];
    uint8_t packed[8 * COUNT], valid[COUNT];
    double decoded[9 * COUNT], unpacked[4 * COUNT];
} results;

static results expected, found;

static uint64_t random_bits(void) {
    state ^= state << 13;
    state ^= state >> 7;
    state ^= state << 17;
    return state;
}

/* Random numbers from -1 to 1. In the first rotations many are whole, which makes ties. */
static void make_inputs(void) {
    for (size_t i = 0; i < 9 * COUNT; i++) {
        doubles[i] = (double)(random_bits() >> 11) / 4503599627370496.0 - 1;
        if (i < 2000 && random_bits() % 4) doubles[i] = (double)(random_bits() % 3) - 1;
        if (i % 4 == 3 && doubles[i] == 0 && doubles[i - 1] == 0) doubles[i] = 1;
        if (i < 4 * COUNT) floats[i] = (float)doubles[i];
    }
}

static void run_format(const qpack_job *job, results *r) {
    static uint64_t wide_noise[COUNT];
    static uint32_t noise[COUNT];
    const void *rotations = job->single ? (const void *)floats : (const void *)doubles;
    state = 2;
    for (size_t i = 0; i < COUNT; i++) {
        wide_noise[i] = random_bits() >> (64 - job->format.bits);
        noise[i] = (uint32_t)wide_noise[i];
    }
    memset(r, 0, sizeof *r);
    r->done[0] = qpack_encode_many(job, rotations, r->codes, COUNT);
    r->done[1] = qpack_decode_many(job, r->codes, r->decoded, COUNT);
    r->done[2] = qpack_pack_many(job, rotations, r->packed, COUNT);
    r->done[3] = qpack_unpack_many(job, r->packed, r->unpacked, COUNT);
    qpack_validate_many(job, job->wide ? (void *)wide_noise : (void *)noise, r->valid, COUNT);
}

static bool is_near_roughly(qpack_job job) {
    static float exact[4 * COUNT], rough[4 * COUNT];
    qpack_decode_many(&job, expected.codes, exact, COUNT);
    job.roughly = true;
    bool near = qpack_decode_many(&job, expected.codes, rough, COUNT) == COUNT;
    for (size_t i = 0; i < 4 * COUNT; i++) near &= fabs(exact[i] - rough[i]) < 1e-6;
    return near;
}

static void check_format(const char *name, qpack_path path) {
    qpack_job job = {0};
    if (!qpack_format_named(name, strlen(name), qpack_torus_bands, &job.format)) {
        printf("no format %s\n", name);
        return;
    }
    qpack_format_fill_table(&job.format, qpack_torus_bands, table);
    job.wide = job.format.bits > 32;
    for (int variant = 0; variant < 4; variant++) {
        job.single = variant & 1;
        job.scalar_first = variant & 2;
        job.path = QPACK_SCALAR;
        run_format(&job, &expected);
        job.path = path;
        run_format(&job, &found);
        if (found.done[3] != COUNT || memcmp(&expected, &found, sizeof found) ||
            (job.single && !is_near_roughly(job)))
            printf("%s differs in variant %d\n", name, variant);
    }
}

static void run_operation(int operation, qpack_path path, results *r) {
    qpack_conversion job = {0};
    job.operation = (qpack_operation)operation;
    job.in[0].data = doubles;
    job.in[1].data = doubles + 4 * COUNT;
    job.in[2].data = doubles + 8 * COUNT;
    job.out.data = r->decoded;
    memset(r, 0, sizeof *r);
    r->done[0] = qpack_convert(&job, path, COUNT);

    const qpack_steps steps = {-1, 1, 0.001, -1000};
    r->done[1] = qpack_step_many(&steps, path, doubles, r->codes, COUNT);
}

int main(int argc, char **argv) {
    const int operations[] = {QPACK_DO_multiply, QPACK_DO_slerp, QPACK_DO_square_root,
                              QPACK_DO_to_matrix};
    make_inputs();
    for (int path = QPACK_SCALAR + 1; path < QPACK_PATH_COUNT; path++) {
        if (!qpack_path_available((qpack_path)path)) continue;
        printf("path %d\n", path);
        for (int i = 1; i < argc; i++) check_format(argv[i], (qpack_path)path);
        for (size_t i = 0; i < sizeof operations / sizeof *operations; i++) {
            run_operation(operations[i], QPACK_SCALAR, &expected);
            run_operation(operations[i], (qpack_path)path, &found);
            if (found.done[0] != COUNT || memcmp(&expected, &found, sizeof found))
                printf("operation %d differs\n", operations[i]);
        }
    }
    return 0;
}
