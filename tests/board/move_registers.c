/* Preloaded into every process of the virtual machine, which has flash where a Zynq has the FPGA.
 * It moves mappings of the FPGA's registers to MOVED_TO, in RAM that the emulator shares. */
#include <stdint.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { FPGA_START = 0x40000000, FPGA_END = 0x40800000, PAGE_BYTES = 4096 };

void *mmap64(void *address, size_t size, int protection, int flags, int fd, int64_t offset) {
    if (offset >= FPGA_START && offset < FPGA_END)
        offset += MOVED_TO - FPGA_START;
    long page = (long)(offset / PAGE_BYTES);
    return (void *)syscall(SYS_mmap2, address, size, protection, flags, fd, page);
}

void *mmap(void *address, size_t size, int protection, int flags, int fd, uint32_t offset) {
    return mmap64(address, size, protection, flags, fd, offset);
}
