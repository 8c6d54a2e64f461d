// SPDX-License-Identifier: GPL-2.0-only
#include <fcntl.h>
#include <linux/dm-ioctl.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "dm.h"

#define NAME		"vol"
#define SHORT_CALL	4096
#define LONG_CALL	(128 * 1024)

static struct dm_ioctl *call;

/* Returns where the call's arguments go. */
static void *prepare(unsigned int flags, size_t size)
{
	call = call ?: allocate(LONG_CALL);
	memset(call, 0, SHORT_CALL);
	call->version[0] = DM_VERSION_MAJOR;
	call->data_size = size;
	call->data_start = sizeof(*call);
	call->flags = flags;
	memcpy(call->name, NAME, sizeof(NAME));
	return call + 1;
}

static bool attempt(unsigned long command)
{
	static int control;

	control = control ?: open("/dev/mapper/control", O_RDWR | O_CLOEXEC);
	if (control < 0)
		err(EXIT_USAGE, "/dev/mapper/control");
	return !ioctl(control, command, call);
}

static void insist(unsigned long command, unsigned int flags, const char *what)
{
	prepare(flags, SHORT_CALL);
	if (!attempt(command))
		err(EXIT_IO, "cannot %s %s", what, NAME);
}

unsigned int dm_create(void)
{
	insist(DM_DEV_CREATE, 0, "create");
	return minor(call->dev);
}

void dm_remove(void)
{
	insist(DM_DEV_REMOVE, 0, "remove");
}

bool dm_load(uint64_t sectors, const char *parameters, bool read_only)
{
	struct dm_target_spec *target = prepare(read_only ? DM_READONLY_FLAG : 0, SHORT_CALL);

	call->target_count = 1;
	target->length = sectors;
	memcpy(target->target_type, "meshraid", sizeof("meshraid"));
	memcpy(target + 1, parameters, strlen(parameters));
	return attempt(DM_TABLE_LOAD);
}

void dm_suspend(bool noflush)
{
	insist(DM_DEV_SUSPEND, DM_SUSPEND_FLAG | (noflush ? DM_NOFLUSH_FLAG : 0), "suspend");
}

void dm_resume(void)
{
	insist(DM_DEV_SUSPEND, 0, "resume");
}

char *dm_status(void)
{
	insist(DM_TABLE_STATUS, DM_NOFLUSH_FLAG, "get the status of");
	return (char *)call + call->data_start + sizeof(struct dm_target_spec);
}

char *dm_message(const char *text)
{
	struct dm_target_msg *message = prepare(0, LONG_CALL);
	static char nothing[1];

	memcpy(message->message, text, strlen(text));
	if (!attempt(DM_TARGET_MSG))
		return NULL;
	return call->flags & DM_DATA_OUT_FLAG ? (char *)call + call->data_start : nothing;
}
