/* Access to FPGA registers and DMA memory through /dev/mem.
 *
 * The FPGA answers a refused access with SIGBUS. Every access here catches that and returns
 * false instead. Offsets are in bytes and are not checked: the caller keeps them in the mapping. */
#ifndef FADEMON_BOARD_H
#define FADEMON_BOARD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Maps `size` bytes from a page-aligned physical address, or returns NULL and sets errno.
 * Open `fd` with O_SYNC: the FPGA writes past the CPU's caches. */
void *board_map(int fd, uint32_t address, size_t size);
void board_unmap(void *window, size_t size);

/* Reads `count` registers in the order given, each with one 32-bit load. */
bool board_load(const void *window, const uint32_t *offsets, uint32_t *values, size_t count);
/* The same for `count` consecutive registers. */
bool board_load_array(const void *window, uint32_t offset, uint32_t *values, size_t count);
bool board_store(void *window, uint32_t offset, uint32_t value);

/* Copies `size` bytes from `offset` in a ring, wrapping at its end. Uncached memory needs aligned
 * accesses, so keep all three sizes multiples of 8. Never use this on registers. */
bool board_copy_ring(const void *ring, size_t ring_size, size_t offset, void *out, size_t size);

#endif
