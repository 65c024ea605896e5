// Preloaded, this makes a SIGSTOP look like a suspend of the host: CLOCK_MONOTONIC skips it, and no other clock does.

#define _GNU_SOURCE
#include <pthread.h>
#include <stdio.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

// A running bridge reads the clock at least once a second.
enum { STOPPED_AFTER_SECONDS = 5 };

int clock_gettime(clockid_t clock, struct timespec *now) {
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    static time_t last, skipped;
    pthread_mutex_lock(&lock);
    int result = syscall(SYS_clock_gettime, clock, now);
    if (clock == CLOCK_MONOTONIC) {
        if (last && now->tv_sec - last > STOPPED_AFTER_SECONDS) {
            skipped += now->tv_sec - last - 1;
            fputs("the monotonic clock stood still\n", stderr);
        }
        last = now->tv_sec;
        now->tv_sec -= skipped;
    }
    pthread_mutex_unlock(&lock);
    return result;
}
