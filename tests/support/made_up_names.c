/* Preloaded, it answers for made-up names: one that takes 5 s, one with only IPv6, and none. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <netdb.h>
#include <string.h>
#include <unistd.h>

int getaddrinfo(const char *name, const char *service, const struct addrinfo *hints,
                struct addrinfo **found) {
    typeof(getaddrinfo) *real = dlsym(RTLD_NEXT, "getaddrinfo");
    if (name && strcmp(name, "slow.test") == 0) {
        sleep(5);
        name = "127.0.0.1";
    } else if (name && strcmp(name, "six.test") == 0) {
        name = "::1";
    } else if (name && strcmp(name, "missing.test") == 0) {
        return EAI_NONAME;
    }
    return real(name, service, hints, found);
}
