/* Why a call refused its input. */
#ifndef QPACK_STATUS_H
#define QPACK_STATUS_H

/* Every status: its constant, and the specification's name for it. */
#define QPACK_STATUSES(X)                                                                          \
    X(QPACK_OK, "ok")                                                                              \
    X(QPACK_UNKNOWN_ID, "unknown-id")                                                              \
    X(QPACK_WRONG_LENGTH, "wrong-length")                                                          \
    X(QPACK_BAD_CHECKSUM, "bad-checksum")                                                          \
    X(QPACK_BAD_PADDING, "bad-padding")                                                            \
    X(QPACK_OUT_OF_RANGE, "out-of-range")                                                          \
    X(QPACK_BAD_ROTATION, "bad-rotation")                                                          \
    X(QPACK_BAD_UTF8, "bad-utf8")                                                                  \
    X(QPACK_STALE, "stale") /* not an error: a datagram that is no longer of use */                \
    X(QPACK_MALFORMED, "malformed")                                                                \
    X(QPACK_NO_BASELINE, "no-baseline")                                                            \
    X(QPACK_NO_ROOM, "no-room") /* the caller's buffer is too small */                             \
    X(QPACK_OUT_OF_ORDER, "out-of-order")                                                          \
    X(QPACK_NOT_QPK, "not-qpk")                                                                    \
    X(QPACK_OTHER_VERSION, "other-version") /* of a .qpk file */

#define QPACK_STATUS_CONSTANT(constant, name) constant,
typedef enum { QPACK_STATUSES(QPACK_STATUS_CONSTANT) QPACK_STATUS_COUNT } qpack_status;

static inline const char *qpack_status_name(qpack_status status) {
#define QPACK_STATUS_NAME(constant, name) name,
    static const char *const names[] = {QPACK_STATUSES(QPACK_STATUS_NAME)};
    return (unsigned)status < QPACK_STATUS_COUNT ? names[status] : "unknown";
}

#endif
