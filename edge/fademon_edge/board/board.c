#define _FILE_OFFSET_BITS 64 /* physical addresses may pass 2^31 */

#include "board.h"

#include <setjmp.h>
#include <signal.h>
#include <string.h>
#include <sys/mman.h>

static _Thread_local sigjmp_buf *volatile escape; /* set while this thread touches the board */
static struct sigaction displaced;

static void on_bus_error(int number) {
    if (escape)
        siglongjmp(*escape, 1);
    sigaction(number, &displaced, NULL); /* not ours, so let it do what it would have done */
    raise(number);
}

static void catch_bus_errors(void) {
    /* SA_NODEFER leaves the signal mask alone, which spares each access a system call. */
    struct sigaction ours = {.sa_handler = on_bus_error, .sa_flags = SA_NODEFER}, before;
    sigemptyset(&ours.sa_mask);
    if (sigaction(SIGBUS, &ours, &before) == 0 && before.sa_handler != on_bus_error)
        displaced = before;
}

/* The barriers keep the accesses inside the guard, and a copy between its two pointer reads. */
#define RETURN_GUARDED(access)                                                                     \
    sigjmp_buf here;                                                                               \
    if (sigsetjmp(here, 0)) {                                                                      \
        escape = NULL;                                                                             \
        return false;                                                                              \
    }                                                                                              \
    escape = &here;                                                                                \
    __sync_synchronize();                                                                          \
    access;                                                                                        \
    __sync_synchronize();                                                                          \
    escape = NULL;                                                                                 \
    return true

void *board_map(int fd, uint32_t address, size_t size) {
    catch_bus_errors();
    void *window = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, (off_t)address);
    return window == MAP_FAILED ? NULL : window;
}

void board_unmap(void *window, size_t size) {
    munmap(window, size);
}

static void load(const volatile uint32_t *words, const uint32_t *offsets, uint32_t *values,
                 size_t count) {
    for (size_t i = 0; i < count; i++)
        values[i] = words[offsets[i] / 4];
}

bool board_load(const void *window, const uint32_t *offsets, uint32_t *values, size_t count) {
    RETURN_GUARDED(load(window, offsets, values, count));
}

static void load_array(const volatile uint32_t *words, uint32_t *values, size_t count) {
    for (size_t i = 0; i < count; i++)
        values[i] = words[i];
}

bool board_load_array(const void *window, uint32_t offset, uint32_t *values, size_t count) {
    RETURN_GUARDED(load_array((const uint32_t *)window + offset / 4, values, count));
}

bool board_store(void *window, uint32_t offset, uint32_t value) {
    RETURN_GUARDED(((volatile uint32_t *)window)[offset / 4] = value);
}

static void copy_ring(const char *ring, size_t ring_size, size_t offset, char *out, size_t size) {
    size_t first = size < ring_size - offset ? size : ring_size - offset;
    memcpy(out, ring + offset, first);
    memcpy(out + first, ring, size - first);
}

bool board_copy_ring(const void *ring, size_t ring_size, size_t offset, void *out, size_t size) {
    RETURN_GUARDED(copy_ring(ring, ring_size, offset, out, size));
}
