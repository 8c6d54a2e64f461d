/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A process that waits for a hung device can be neither killed nor ended. So a call
 * that may do so is an errand: it runs in a child, which the parent can leave behind.
 *
 * The child keeps none of the parent's descriptors, so one that is left behind holds no
 * lock, claim or pipe. What it prints reaches standard error through the parent.
 */
#ifndef MESHRAID_ERRAND_H
#define MESHRAID_ERRAND_H

#include <stdbool.h>
#include <sys/types.h>

/* A process that is being watched. Starts as zero, but for @pid. */
struct sleeper {
	pid_t pid;
	unsigned long sleeps;	/* how often it had gone to sleep at @since */
	double since;
};

/*
 * For how many seconds the calls of this have seen it in one and the same sleep. That tells
 * a hang from a slow disk or a busy machine, on which the process wakes now and then.
 */
double seconds_asleep(struct sleeper *sleeper);

struct errand {
	pid_t pid;	/* 0 if there is none */
	int socket;	/* of datagrams; it reads as ended once the child has */
	int output;
	off_t shown;
};

/* Calls @run in a child, with the other end of the socket. */
int errand_start(struct errand *errand, void (*run)(void *context, int socket), void *context);

/* Shows what the child has printed since the last call. */
void errand_relay(struct errand *errand);

/* Relays, and lets go of the child. With @ended, which the socket tells, it is reaped. */
void errand_drop(struct errand *errand, bool ended);

/*
 * In the child, SIGHUP, SIGINT and SIGTERM only interrupt a system call and make this
 * true. So does the death of the parent.
 */
bool errand_is_cancelled(void);

/* A message on such a socket, with a descriptor unless @fd is negative. Silent. */
bool errand_send(int socket, const void *data, size_t size, int fd);

/* Returns the size, or 0 at the end. Sets @fd, which may be NULL, only if one came. */
size_t errand_receive(int socket, void *data, size_t size, int *fd);

enum errand_order {
	ERRAND_WAIT,
	ERRAND_CANCEL,		/* and go on waiting */
	ERRAND_LEAVE,		/* and fail, silently */
};

#define ERRAND_WATCH_MS 250

/*
 * Returns what @run does in a child. Until then @watch is asked every ERRAND_WATCH_MS, and
 * is told the child's seconds_asleep().
 */
int errand_call(int (*run)(void *context), enum errand_order (*watch)(void *context, double asleep),
		void *context);

#endif
