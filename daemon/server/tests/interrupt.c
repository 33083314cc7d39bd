/* A library for LD_PRELOAD that interrupts one file operation of a process.
 *
 * It counts the operations, of all threads, that change something under INTERRUPT_FOLDER. At number
 * INTERRUPT_AT it acts as INTERRUPT_BY says:
 *
 *   kill   The process is killed.
 *   full   That operation fails for lack of space, and so does each later one that needs space.
 *
 * A write is first carried out by half. The line "interrupted" on stderr shows that the number was
 * reached.
 */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* The C library's own function of this name. */
#define REAL(name) ((__typeof__(&name))dlsym(RTLD_NEXT, #name))

enum turn { PASSES, IS_INTERRUPTED, COMES_AFTER };

static enum turn turn_of_path(const char *path) {
    static atomic_long count;
    const char *folder = getenv("INTERRUPT_FOLDER");
    const char *at = getenv("INTERRUPT_AT");
    if (folder == NULL || at == NULL || strncmp(path, folder, strlen(folder)) != 0) {
        return PASSES;
    }
    long number = ++count;
    if (number == atol(at)) {
        fputs("interrupted\n", stderr);
        return IS_INTERRUPTED;
    }
    return number < atol(at) ? PASSES : COMES_AFTER;
}

static enum turn turn_of_file(int file) {
    char link[64];
    char path[PATH_MAX] = {0};
    snprintf(link, sizeof link, "/proc/self/fd/%d", file);
    return readlink(link, path, sizeof path - 1) < 0 ? PASSES : turn_of_path(path);
}

/* Kills the process, or makes the operation fail. */
static int interrupt(void) {
    const char *by = getenv("INTERRUPT_BY");
    if (by != NULL && strcmp(by, "kill") == 0) {
        raise(SIGKILL);
    }
    errno = ENOSPC;
    return -1;
}

/* These operations need space. */

int open64(const char *path, int flags, ...) {
    if (!(flags & O_CREAT) && (flags & O_TMPFILE) != O_TMPFILE) {
        return REAL(open64)(path, flags);
    }
    va_list rest;
    va_start(rest, flags);
    mode_t mode = va_arg(rest, mode_t);
    va_end(rest);
    return turn_of_path(path) == PASSES ? REAL(open64)(path, flags, mode) : interrupt();
}

int mkdir(const char *path, mode_t mode) {
    return turn_of_path(path) == PASSES ? REAL(mkdir)(path, mode) : interrupt();
}

int fsync(int file) {
    return turn_of_file(file) == PASSES ? REAL(fsync)(file) : interrupt();
}

int fdatasync(int file) {
    return turn_of_file(file) == PASSES ? REAL(fdatasync)(file) : interrupt();
}

ssize_t write(int file, const void *bytes, size_t length) {
    enum turn turn = turn_of_file(file);
    if (turn == IS_INTERRUPTED) {
        REAL(write)(file, bytes, length / 2);
    }
    return turn == PASSES ? REAL(write)(file, bytes, length) : interrupt();
}

ssize_t pwrite64(int file, const void *bytes, size_t length, off64_t offset) {
    enum turn turn = turn_of_file(file);
    if (turn == IS_INTERRUPTED) {
        REAL(pwrite64)(file, bytes, length / 2, offset);
    }
    return turn == PASSES ? REAL(pwrite64)(file, bytes, length, offset) : interrupt();
}

ssize_t copy_file_range(int from, off64_t *from_offset, int to, off64_t *to_offset, size_t length,
                        unsigned flags) {
    if (turn_of_file(to) != PASSES) {
        return interrupt();
    }
    return REAL(copy_file_range)(from, from_offset, to, to_offset, length, flags);
}

/* These work on a full disk. */

int rename(const char *from, const char *to) {
    return turn_of_path(from) == IS_INTERRUPTED ? interrupt() : REAL(rename)(from, to);
}

int unlink(const char *path) {
    return turn_of_path(path) == IS_INTERRUPTED ? interrupt() : REAL(unlink)(path);
}

int unlinkat(int folder, const char *path, int flags) {
    enum turn turn = path[0] == '/' ? turn_of_path(path) : turn_of_file(folder);
    return turn == IS_INTERRUPTED ? interrupt() : REAL(unlinkat)(folder, path, flags);
}

int ftruncate64(int file, off64_t length) {
    return turn_of_file(file) == IS_INTERRUPTED ? interrupt() : REAL(ftruncate64)(file, length);
}
