// SPDX-License-Identifier: GPL-2.0-only
/*
 * A hung device has a lock on its file in the state directory. The locked descriptor is
 * sent to the stuck worker, and lies unread in its socket, so the lock ends when it does.
 * The file's time says since when the device has been silent, on the monotonic clock.
 */
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "lib/array/hang.h"
#include "lib/array/state.h"
#include "lib/system/device.h"
#include "lib/system/errand.h"
#include "lib/system/message.h"
#include "lib/system/text.h"

#define LIMIT_VARIABLE "MESHRAID_DISK_TIMEOUT"
#define SHORT_LIMIT 5
#define SPIN_UP_LIMIT 30
#define LONGEST_LIMIT 3600
#define KNOCK_BYTES 4096

/* After so long without an answer, the next device is asked through another worker. */
#define TICK_MS 50

#define RELEASE_TICKS 6
#define STALL_MS 100

struct request {
	size_t (*work)(const char *path, unsigned int flags, void *answer, int *fd);
	unsigned int flags;
	size_t room;
	char path[PATH_MAX];
};

struct worker {
	struct errand errand;
	struct question *question;
	struct sleeper sleeper;
};

static uint64_t limit = SHORT_LIMIT;
static bool limit_given, spinning_up;
static dev_t *hung;
static unsigned int nr_hung;

/* A worker that has answered is kept for the next question, by the process that made it. */
static struct errand idle;
static pid_t idle_parent;

int hang_setup(void)
{
	const char *text = getenv(LIMIT_VARIABLE);

	limit_given = text && *text;
	if (!limit_given || (parse_number(text, &limit) && limit && limit <= LONGEST_LIMIT))
		return 0;
	return fail(LIMIT_VARIABLE " must be 1 to %d seconds, not '%s'", LONGEST_LIMIT, text);
}

void hang_allow_spin_up(void)
{
	spinning_up = !limit_given;
	if (spinning_up)
		limit = SPIN_UP_LIMIT;
}

unsigned int hang_limit(void)
{
	return limit;
}

unsigned int hang_list(const dev_t **devs)
{
	*devs = hung;
	return nr_hung;
}

void hang_forget(void)
{
	nr_hung = 0;
}

static void remember(dev_t dev)
{
	hung = grow(hung, nr_hung, sizeof(dev));
	hung[nr_hung++] = dev;
}

static char *lock_path(dev_t dev)
{
	return xasprintf(STATE_DIRECTORY "/%u:%u.hung", major(dev), minor(dev));
}

static bool is_locked(dev_t dev)
{
	autofree char *path = lock_path(dev);
	autoclose int fd = open(path, O_RDONLY | O_CLOEXEC);
	struct flock lock = { .l_type = F_WRLCK };

	return fd >= 0 && !fcntl(fd, F_OFD_GETLK, &lock) && lock.l_type != F_UNLCK;
}

static bool may_yet_spin_up(dev_t dev)
{
	autofree char *path = lock_path(dev);
	struct stat file;

	return spinning_up && !stat(path, &file) && file.st_mtime <= monotonic_seconds() &&
	       monotonic_seconds() - file.st_mtime < limit;
}

/* The device may just have come back, so its worker gets a moment to end. */
bool is_hung(dev_t dev)
{
	static unsigned int waited;

	for (unsigned int i = 0; i < nr_hung; i++)
		if (hung[i] == dev)
			return true;
	while (is_locked(dev)) {
		if (!may_yet_spin_up(dev) && waited++ >= RELEASE_TICKS) {
			remember(dev);
			return true;
		}
		poll(NULL, 0, TICK_MS);
	}
	return false;
}

static void leave_behind(struct worker *worker)
{
	autofree char *path = lock_path(worker->question->dev);
	autoclose int fd = geteuid() ? -1 : state_create(path);
	struct flock lock = { .l_type = F_RDLCK };
	const struct timespec since = { monotonic_seconds() - limit };

	if (fd >= 0 && !fcntl(fd, F_OFD_SETLK, &lock)) {
		futimens(fd, (struct timespec[]) { since, since });
		errand_send(worker->errand.socket, "", 1, fd);
	}
	remember(worker->question->dev);
	errand_drop(&worker->errand, false);
}

/* The descriptor may be a claim, which the parent could not release while we had it too. */
static bool answer_request(const struct request *request, int socket)
{
	autofree void *answer = xcalloc(1, request->room);
	int fd = -1;
	size_t size = request->work(request->path, request->flags, answer, &fd);

	if (fd >= 0) {
		errand_send(socket, "", 1, fd);
		close(fd);
	}
	return errand_send(socket, answer, size, -1);
}

/* A worker that is left behind must not keep the caller's file system busy. */
static void serve(void *context, int socket)
{
	struct request request;

	if (chdir("/"))
		return;
	while (errand_receive(socket, &request, sizeof(request), NULL) == sizeof(request) &&
	       answer_request(&request, socket))
		;
}

static int put_question(struct worker *worker, struct question *question)
{
	struct request request = { question->work, question->flags, question->room };

	if (!realpath(question->path, request.path))
		snprintf(request.path, sizeof(request.path), "%s", question->path);
	*worker = (struct worker) { idle, question, { idle.pid } };
	idle.pid = 0;
	if (worker->errand.pid && idle_parent == getpid() &&
	    errand_send(worker->errand.socket, &request, sizeof(request), -1))
		return 0;
	if (errand_start(&worker->errand, serve, NULL))
		return -1;
	worker->sleeper.pid = worker->errand.pid;
	errand_send(worker->errand.socket, &request, sizeof(request), -1);
	return 0;
}

/* Returns 1 for the answer, 0 if that is still to come, and -1 if the worker has died. */
static int take_message(struct worker *worker)
{
	struct question *question = worker->question;
	int fd = -1;

	if (!errand_receive(worker->errand.socket, question->answer, question->room, &fd)) {
		errand_drop(&worker->errand, true);
		return fail("the process that read %s was killed", question->path);
	}
	if (fd >= 0) {
		question->fd = fd;
		return 0;
	}
	if (idle.pid)
		errand_drop(&idle, true);
	idle = worker->errand;
	idle_parent = getpid();
	return 1;
}

/* Waits for one tick at most. Returns how many are still at work, and puts those first. */
static unsigned int attend(struct worker *workers, unsigned int count, int *result)
{
	autofree struct pollfd *waits = xcalloc(count, sizeof(*waits));
	unsigned int left = 0;
	int ready;

	for (unsigned int i = 0; i < count; i++)
		waits[i] = (struct pollfd) { workers[i].errand.socket, POLLIN };
	ready = poll(waits, count, TICK_MS);
	for (unsigned int i = 0; i < count; i++) {
		int taken = waits[i].revents ? take_message(&workers[i]) : 0;

		if (taken < 0)
			*result = -1;
		else if (!ready && seconds_asleep(&workers[i].sleeper) >= limit)
			leave_behind(&workers[i]);
		else if (!taken)
			workers[left++] = workers[i];
	}
	return left;
}

static int ask_all(struct question *questions, unsigned int count)
{
	autofree struct worker *workers = xcalloc(count, sizeof(*workers));
	unsigned int busy = 0;
	int result = 0;

	for (struct question *question = questions; question < questions + count; question++) {
		question->fd = -1;
		if (!question->dev || is_hung(question->dev))
			continue;
		if (put_question(&workers[busy], question))
			result = -1;
		else
			busy = attend(workers, busy + 1, &result);
	}
	while (busy)
		busy = attend(workers, busy, &result);
	return result;
}

int hang_ask(struct question *question)
{
	int result = ask_all(question, 1) ?: !is_hung(question->dev);

	if (result <= 0)
		close_descriptor(&question->fd);
	return result;
}

static size_t knock(const char *path, unsigned int flags, void *answer, int *given)
{
	autofree void *block = xaligned(KNOCK_BYTES);
	autoclose int fd = open(path, O_RDONLY | O_DIRECT | O_CLOEXEC);

	*(bool *)answer = read(fd, block, KNOCK_BYTES) > 0;
	return sizeof(bool);
}

void hang_knock(const dev_t *devs, unsigned int count)
{
	autofree struct question *questions = xcalloc(count, sizeof(*questions));
	autofree struct device_text *nodes = xcalloc(count, sizeof(*nodes));
	bool readable;

	for (unsigned int i = 0; i < count; i++) {
		if (devs[i])
			nodes[i] = device_node(devs[i]);
		questions[i] = (struct question) { knock, nodes[i].text, 0, devs[i], &readable,
						   sizeof(readable) };
	}
	ask_all(questions, count);
}

void hang_wake(const dev_t *devs, unsigned int count)
{
	const uint64_t usual = limit;

	limit = limit_given ? limit : SPIN_UP_LIMIT;
	hang_knock(devs, count);
	limit = usual;
}

bool hang_can_read(dev_t dev)
{
	struct device_text node = device_node(dev);
	bool readable = false;

	return hang_ask(&(struct question) { knock, node.text, 0, dev, &readable, sizeof(readable) }) > 0 &&
	       readable;
}

void hang_knock_stalled(const dev_t *devs, unsigned int count)
{
	autofree struct traffic *before = xcalloc(count, sizeof(*before));
	autofree dev_t *stalled = xcalloc(count, sizeof(*stalled));
	bool busy = false;

	for (unsigned int i = 0; i < count; i++) {
		before[i] = device_traffic(devs[i]);
		busy |= before[i].in_flight != 0;
	}
	if (!busy)
		return;
	poll(NULL, 0, STALL_MS);
	for (unsigned int i = 0; i < count; i++) {
		struct traffic after = device_traffic(devs[i]);

		if (before[i].in_flight && !memcmp(after.requests, before[i].requests, sizeof(after.requests)))
			stalled[i] = devs[i];
	}
	hang_knock(stalled, count);
}
