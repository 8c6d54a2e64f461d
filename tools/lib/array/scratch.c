// SPDX-License-Identifier: GPL-2.0-only
/* Nothing here opens a device that it has not made itself. */
#include <errno.h>
#include <fcntl.h>
#include <linux/loop.h>
#include <poll.h>
#include <spawn.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <sys/wait.h>
#include <unistd.h>

#include "lib/array/scratch.h"
#include "lib/system/layer.h"
#include "lib/system/message.h"

#define LOOP_CONTROL "/dev/loop-control"
#define MEMBER_BYTES (16 * MIB)
#define HEAL_SECONDS 120

/* Without udev, nothing makes the node that would load the module. */
static int open_loop_control(void)
{
	char *const argv[] = { "modprobe", "loop", NULL };
	pid_t child;
	int fd;

	if (access(LOOP_CONTROL, F_OK) && !posix_spawnp(&child, *argv, NULL, NULL, argv, environ))
		waitpid(child, NULL, 0);
	fd = open(LOOP_CONTROL, O_RDWR | O_CLOEXEC);
	return fd < 0 ? fail("cannot open %s: %s", LOOP_CONTROL, strerror(errno)) : fd;
}

/* Returns a descriptor; the loop device lasts for as long as anything has it open. */
static int attach_loop(int control, int file)
{
	struct loop_config config = { .fd = file, .info.lo_flags = LO_FLAGS_AUTOCLEAR };
	int error;

	/* Someone else may take the free device first. */
	do {
		int number = ioctl(control, LOOP_CTL_GET_FREE), loop;
		char path[32];

		snprintf(path, sizeof(path), "/dev/loop%d", number);
		loop = number < 0 ? -1 : open(path, O_RDWR | O_CLOEXEC);
		if (loop < 0)
			return fail("cannot get a loop device: %s", strerror(errno));
		if (!ioctl(loop, LOOP_CONFIGURE, &config))
			return loop;
		error = errno;
		close(loop);
	} while (error == EBUSY);
	return fail("cannot set up a loop device: %s", strerror(error));
}

static int add_path(struct scratch *scratch, int control, int file, char separator)
{
	autoclose int loop = attach_loop(control, file);
	struct stat facts;
	dev_t layer;

	if (loop < 0 || fstat(loop, &facts) || layer_wrap(scratch->name, facts.st_rdev, false, &layer))
		return -1;
	append(&scratch->params, "%c%u:%u", separator, major(layer), minor(layer));
	return 0;
}

static int add_member(struct scratch *scratch, const struct scratch_options *options, int control)
{
	autofree char *path = xasprintf("%s/meshraid-drill-XXXXXX", options->directory);
	autoclose int file = mkostemp(path, O_CLOEXEC);

	if (file < 0 || unlink(path) || ftruncate(file, MEMBER_BYTES))
		return fail("cannot make a file in %s: %s", options->directory, strerror(errno));
	for (unsigned int i = 0; i < options->nr_paths; i++)
		if (add_path(scratch, control, file, i ? ',' : ' '))
			return -1;
	return 0;
}

static int start(struct scratch *scratch)
{
	struct mapper_line line = { 0, scratch->bytes / SECTOR_BYTES, TARGET_NAME, scratch->params };
	autofree char *uuid = xasprintf(SCRATCH_UUID_PREFIX "%s", scratch->name);
	autofree char *path = xasprintf("/dev/mapper/%s", scratch->name);

	if (mapper_create(scratch->name, uuid, &line, 1, MAPPER_PRIVATE))
		return -1;
	scratch->fd = open(path, O_RDWR | O_DIRECT | O_EXCL | O_CLOEXEC);
	if (scratch->fd >= 0)
		return 0;
	fail("cannot open %s: %s", path, strerror(errno));
	mapper_remove(scratch->name);
	return -1;
}

static int stop(struct scratch *scratch)
{
	if (scratch->fd < 0)
		return 0;
	close(scratch->fd);
	scratch->fd = -1;
	return mapper_remove(scratch->name);
}

static bool is_whole(const struct array *array)
{
	for (unsigned int i = 0; i < array->nr_members; i++) {
		const struct member *member = &array->members[i];

		if (member->health != HEALTH_IN_SYNC ||
		    (member->nr_paths > 1 &&
		     (member->paths[0].state != 'A' || member->paths[1].state != 'A')))
			return false;
	}
	return !strcmp(array->action, "idle");
}

static int wait_until_whole(const char *name)
{
	double deadline = monotonic_seconds() + HEAL_SECONDS;
	autoclose int events = mapper_events_open();

	while (events >= 0 && !mapper_events_arm(events)) {
		autofree struct array *array = array_open(name);

		if (!array)
			return -1;
		if (is_whole(array))
			return 0;
		if (array_state(array) == ARRAY_FAILED || monotonic_seconds() > deadline)
			return fail("the scratch array stays %s with no fault injected; see dmesg",
				    array_state_name(array_state(array)));
		poll(&(struct pollfd){ .fd = events, .events = POLLIN }, 1, 1000);
	}
	return -1;
}

int scratch_create(struct scratch *scratch, const struct scratch_options *options)
{
	autoclose int control = -1;
	char shape[MESHR_SHAPE_TEXT];

	*scratch = (struct scratch){ .fd = -1 };
	snprintf(scratch->name, sizeof(scratch->name), "drill-%d", getpid());
	scratch->bytes = meshr_shape_data_members(&options->shape) * SCRATCH_STRIPES *
			 SCRATCH_CHUNK;
	meshr_shape_print(&options->shape, shape);
	scratch->params = xasprintf("%s %s %u 3 nosync consistency %s",
				    meshr_layout_name(options->layout), shape,
				    SCRATCH_CHUNK / SECTOR_BYTES,
				    meshr_policy_name(options->policy));

	control = open_loop_control();
	if (control < 0)
		return -1;
	for (unsigned int i = 0; i < meshr_shape_members(&options->shape); i++)
		if (add_member(scratch, options, control))
			return -1;
	if (start(scratch) || wait_until_whole(scratch->name))
		return -1;
	scratch->array = array_open(scratch->name);
	return scratch->array ? 0 : -1;
}

int scratch_destroy(struct scratch *scratch)
{
	free(scratch->params);
	free(scratch->array);
	return stop(scratch) ?: layer_prune(scratch->name);
}

static int restart(struct scratch *scratch)
{
	return stop(scratch) ?: start(scratch);
}

static int take_back(const struct scratch *scratch)
{
	return mapper_suspend(scratch->name, 0) ?: mapper_resume(scratch->name, MAPPER_PRIVATE);
}

int scratch_heal(struct scratch *scratch)
{
	autofree struct array *array = array_open(scratch->name);

	if (!array || (array_state(array) == ARRAY_FAILED ? restart(scratch) : take_back(scratch)))
		return -1;
	return wait_until_whole(scratch->name);
}
