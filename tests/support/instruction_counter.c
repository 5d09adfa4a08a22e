/* A QEMU plugin that counts the guest's instructions in a file, so that they can be read while it
 * runs. Load it as: -plugin instruction_counter.so,counter=PATH, where PATH holds 8 bytes.
 * Threads share the counter without a lock, so a few instructions of a second thread may be missed.
 */
#include <fcntl.h>
#include <stdint.h>
#include <string.h>
#include <sys/mman.h>

/* Debian does not ship qemu-plugin.h. This is version 1 of its interface, in QEMU 6 to 8. */
int qemu_plugin_version = 1;
enum { INLINE_ADD_U64 };
size_t qemu_plugin_tb_n_insns(const void *block);
void qemu_plugin_register_vcpu_tb_exec_inline(void *block, int operation, void *to, uint64_t by);
void qemu_plugin_register_vcpu_tb_trans_cb(uint64_t id, void (*on_block)(uint64_t, void *));

static void *count;

static void instrument(uint64_t id, void *block) {
    qemu_plugin_register_vcpu_tb_exec_inline(block, INLINE_ADD_U64, count,
                                             qemu_plugin_tb_n_insns(block));
}

int qemu_plugin_install(uint64_t id, const void *info, int argc, char **argv) {
    if (argc != 1)
        return -1;
    const int file = open(argv[0] + strlen("counter="), O_RDWR);
    count = mmap(NULL, sizeof(uint64_t), PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    qemu_plugin_register_vcpu_tb_trans_cb(id, instrument);
    return count == MAP_FAILED;
}
