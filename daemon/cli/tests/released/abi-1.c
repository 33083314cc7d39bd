/* A plugin of ABI 1, written without the SDK. It loads and starts, and its drafts are garbage. */

#include <stddef.h>
#include <stdint.h>
#include <string.h>

uint32_t slotd_abi_version(void) { return 1; }

static int begins(const uint8_t *request, size_t length, const char *start) {
    return length >= strlen(start) && memcmp(request, start, strlen(start)) == 0;
}

const uint8_t *slotd_call(const uint8_t *request, size_t request_len, size_t *reply_len) {
    const char *reply = "\xff\x1b[2J{";
    if (begins(request, request_len, "\"describe\"")) {
        reply = "{\"answer\": [{\"kind\": \"patrol\", \"about\": {\"name\": \"garbler\","
                " \"summary\": \"Garbles\", \"params\": [], \"features\": []}}]}";
    } else if (begins(request, request_len, "{\"start\"")) {
        reply = "{\"answer\": null}";
    }
    *reply_len = strlen(reply);
    return (const uint8_t *)reply;
}
