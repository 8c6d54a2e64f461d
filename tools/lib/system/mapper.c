// SPDX-License-Identifier: GPL-2.0-only
#include <errno.h>
#include <fcntl.h>
#include <libdevmapper.h>
#include <linux/dm-ioctl.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "lib/system/kernel.h"
#include "lib/system/mapper.h"
#include "lib/system/message.h"

#define CONTROL_NODE "/dev/mapper/control"
#define PRIVATE_UDEV_FLAGS (DM_UDEV_DISABLE_SUBSYSTEM_RULES_FLAG | \
			    DM_UDEV_DISABLE_DISK_RULES_FLAG | DM_UDEV_DISABLE_OTHER_RULES_FLAG)

#define autotask __cleanup(destroy_task)

static void destroy_task(struct dm_task **task)
{
	if (*task)
		dm_task_destroy(*task);
}

/* Errors are reported here, once and with their cause. */
static void ignore_log(int level, const char *file, int line, int error, const char *format, ...)
{
}

int mapper_open(void)
{
	static bool ready;
	char version[80];

	if (ready)
		return 0;
	dm_log_with_errno_init(ignore_log);
	dm_set_name_mangling_mode(DM_STRING_MANGLING_NONE);
	if (geteuid())
		return fail("this needs root; 'examine', 'extract' and 'plan' do not");
	if (!dm_driver_version(version, sizeof(version)))
		return fail("cannot reach device-mapper through %s; try 'modprobe dm-mod'",
			    CONTROL_NODE);
	ready = true;
	return 0;
}

void mapper_close(void)
{
	dm_lib_release();
}

static struct dm_task *new_task(int type, const char *name)
{
	struct dm_task *task;

	if (mapper_open())
		return NULL;
	task = dm_task_create(type);
	if (task && (!name || dm_task_set_name(task, name)))
		return task;
	destroy_task(&task);
	fail("'%s' is not a name that device-mapper accepts", name ?: "");
	return NULL;
}

static int task_errno(struct dm_task *task)
{
	return dm_task_get_errno(task) ?: EINVAL;
}

static int task_failed(struct dm_task *task, const char *verb, const char *name)
{
	return fail("cannot %s %s: %s", verb, name, strerror(task_errno(task)));
}

/* Runs a task that the target may refuse. */
static int run_explained(struct dm_task *task, const char *verb, const char *name)
{
	autoclose int log = kernel_log_open();
	autofree char *refusal = NULL;
	struct mapper_device device;

	if (dm_task_run(task))
		return 0;
	if (mapper_find(name, &device) > 0)
		refusal = kernel_log_refusal(log, device.dev);
	if (refusal)
		return fail("%s: %s", name, refusal);
	return fail("cannot %s %s: %s; dmesg may say more", verb, name, strerror(task_errno(task)));
}

/* Runs a task that makes or removes a node, and waits for udev if there is one. */
static int run_synced(struct dm_task *task, const char *verb, const char *name, unsigned int flags)
{
	uint32_t cookie = 0;
	int done;

	if (!dm_task_set_cookie(task, &cookie, flags & MAPPER_PRIVATE ? PRIVATE_UDEV_FLAGS : 0))
		return fail("cannot %s %s: no semaphore to wait for udev with", verb, name);
	done = dm_task_run(task);
	dm_udev_wait(cookie);
	if (!done && task_errno(task) == EBUSY)
		return fail("cannot %s %s: it is in use; 'fuser -v /dev/mapper/%s' shows by whom", verb,
			    name, name);
	return done ? 0 : task_failed(task, verb, name);
}

int mapper_need_target(const char *type)
{
	autotask struct dm_task *task = new_task(DM_DEVICE_GET_TARGET_VERSION, type);
	autoclose int log = kernel_log_open();

	if (!task)
		return -1;
	return dm_task_run(task) ? 0 : kernel_explain_missing(log, type);
}

bool mapper_target_is_at_least(const char *type, unsigned int major, unsigned int minor)
{
	autotask struct dm_task *task = new_task(DM_DEVICE_GET_TARGET_VERSION, type);
	const struct dm_versions *target = task && dm_task_run(task) ? dm_task_get_versions(task) : NULL;

	return target && (target->version[0] > major ||
			  (target->version[0] == major && target->version[1] >= minor));
}

static int find(struct dm_task *task, struct mapper_device *device)
{
	struct dm_info info;

	if (!dm_task_run(task) || !dm_task_get_info(task, &info))
		return task_errno(task) == ENXIO ? 0 : task_failed(task, "look up", "a device");
	if (!info.exists)
		return 0;
	*device = (struct mapper_device) {
		.dev = makedev(info.major, info.minor),
		.live = info.live_table,
		.suspended = info.suspended,
		.readonly = info.read_only,
		.open_count = info.open_count,
		.event_nr = info.event_nr,
	};
	snprintf(device->name, sizeof(device->name), "%s", dm_task_get_name(task));
	snprintf(device->uuid, sizeof(device->uuid), "%s", dm_task_get_uuid(task));
	return 1;
}

int mapper_find(const char *name, struct mapper_device *device)
{
	autotask struct dm_task *task = NULL;

	if (!*name || strchr(name, '/') || strlen(name) >= MAPPER_NAME_SIZE)
		return 0;
	task = new_task(DM_DEVICE_INFO, name);
	return task ? find(task, device) : -1;
}

int mapper_find_uuid(const char *uuid, struct mapper_device *device)
{
	autotask struct dm_task *task = new_task(DM_DEVICE_INFO, NULL);

	if (!task)
		return -1;
	return dm_task_set_uuid(task, uuid) ? find(task, device) : 0;
}

int mapper_find_dev(dev_t dev, struct mapper_device *device)
{
	autotask struct dm_task *task = new_task(DM_DEVICE_INFO, NULL);

	if (!task)
		return -1;
	if (!dm_is_dm_major(major(dev)))
		return 0;
	dm_task_set_major_minor(task, major(dev), minor(dev), 0);
	return find(task, device);
}

static int compare_names(const void *a, const void *b)
{
	const struct mapper_device *left = a, *right = b;

	return strverscmp(left->name, right->name);
}

int mapper_list(struct mapper_device **devices)
{
	autotask struct dm_task *task = new_task(DM_DEVICE_LIST, NULL);
	struct dm_names *names;
	int count = 0;

	*devices = NULL;
	if (!task)
		return -1;
	if (!dm_task_run(task))
		return task_failed(task, "list", "the mapped devices");
	names = dm_task_get_names(task);
	while (names && names->dev) {
		*devices = grow(*devices, count, sizeof(**devices));
		count += mapper_find(names->name, &(*devices)[count]) > 0;
		names = names->next ? (void *)names + names->next : NULL;
	}
	if (count)
		qsort(*devices, count, sizeof(**devices), compare_names);
	return count;
}

static const char *keep_text(char **space, const char *text)
{
	const char *copy = *space;

	*space = stpcpy(*space, text) + 1;
	return copy;
}

/* Counts the lines and their text, and copies them if there are @lines. */
static int walk_lines(struct dm_task *task, struct mapper_line *lines, char *space, size_t *size)
{
	void *next = NULL;
	int count = 0;

	do {
		uint64_t start, sectors;
		char *type, *params;

		next = dm_get_next_target(task, next, &start, &sectors, &type, &params);
		if (!type)
			break;
		*size += sizeof(*lines) + strlen(type) + strlen(params) + 2;
		if (lines) {
			lines[count].start = start;
			lines[count].sectors = sectors;
			lines[count].type = keep_text(&space, type);
			lines[count].params = keep_text(&space, params);
		}
		count++;
	} while (next);
	return count;
}

static int read_lines(int type, const char *name, struct mapper_line **lines)
{
	autotask struct dm_task *task = new_task(type, name);
	size_t size = 1;
	int count;

	*lines = NULL;
	if (!task)
		return -1;
	dm_task_no_flush(task);
	if (!dm_task_run(task))
		return task_errno(task) == ENXIO ? 0 : task_failed(task, "query", name);
	count = walk_lines(task, NULL, NULL, &size);
	*lines = xcalloc(1, size);
	return walk_lines(task, *lines, (char *)(*lines + count), &size);
}

int mapper_table(const char *name, struct mapper_line **lines)
{
	return read_lines(DM_DEVICE_TABLE, name, lines);
}

int mapper_status(const char *name, struct mapper_line **lines)
{
	return read_lines(DM_DEVICE_STATUS, name, lines);
}

int mapper_load(const char *name, const struct mapper_line *lines, unsigned int nr_lines,
		unsigned int flags)
{
	autotask struct dm_task *task = new_task(DM_DEVICE_RELOAD, name);

	if (!task)
		return -1;
	if (flags & MAPPER_READONLY)
		dm_task_set_ro(task);
	for (const struct mapper_line *line = lines; line < lines + nr_lines; line++)
		if (!dm_task_add_target(task, line->start, line->sectors, line->type, line->params))
			return task_failed(task, "load a table for", name);
	return run_explained(task, "load a table for", name);
}

static struct dm_task *new_suspend_task(int type, const char *name, unsigned int flags)
{
	struct dm_task *task = new_task(type, name);

	if (!task)
		return NULL;
	dm_task_skip_lockfs(task);
	if (flags & MAPPER_NOFLUSH)
		dm_task_no_flush(task);
	return task;
}

int mapper_suspend(const char *name, unsigned int flags)
{
	autotask struct dm_task *task = new_suspend_task(DM_DEVICE_SUSPEND, name, flags);

	if (!task)
		return -1;
	return dm_task_run(task) ? 0 : task_failed(task, "suspend", name);
}

int mapper_resume(const char *name, unsigned int flags)
{
	autotask struct dm_task *task = new_suspend_task(DM_DEVICE_RESUME, name, flags);

	return task ? run_synced(task, "resume", name, flags) : -1;
}

void mapper_clear(const char *name)
{
	autotask struct dm_task *task = new_task(DM_DEVICE_CLEAR, name);

	if (task)
		dm_task_run(task);
}

int mapper_reload(const char *name, const struct mapper_line *lines, unsigned int nr_lines,
		  unsigned int flags)
{
	if (mapper_load(name, lines, nr_lines, flags))
		return -1;
	if (!mapper_resume(name, flags))
		return 0;
	mapper_clear(name);
	return -1;
}

int mapper_create(const char *name, const char *uuid, const struct mapper_line *lines,
		  unsigned int nr_lines, unsigned int flags)
{
	autotask struct dm_task *task = new_task(DM_DEVICE_CREATE, name);

	if (!task)
		return -1;
	if ((uuid && !dm_task_set_uuid(task, uuid)) || !dm_task_run(task)) {
		if (task_errno(task) == EBUSY)
			return fail("a device named %s, or one with its UUID, exists already", name);
		return task_failed(task, "create", name);
	}
	if (!mapper_reload(name, lines, nr_lines, flags))
		return 0;
	mapper_remove(name);
	return -1;
}

int mapper_remove(const char *name)
{
	autotask struct dm_task *task = new_task(DM_DEVICE_REMOVE, name);

	if (!task)
		return -1;
	/* udev may have it open for a moment. */
	dm_task_retry_remove(task);
	return run_synced(task, "remove", name, 0);
}

int mapper_rename(const char *name, const char *new_name)
{
	autotask struct dm_task *task = new_task(DM_DEVICE_RENAME, name);

	if (!task)
		return -1;
	if (!dm_task_set_newname(task, new_name))
		return task_failed(task, "rename", name);
	return run_synced(task, "rename", name, 0);
}

int mapper_message(const char *name, char **reply, const char *format, ...)
{
	autotask struct dm_task *task = new_task(DM_DEVICE_TARGET_MSG, name);
	autofree char *message = NULL;
	autofree char *verb = NULL;
	va_list list;

	if (!task)
		return -1;
	va_start(list, format);
	message = xvasprintf(format, list);
	va_end(list);
	verb = xasprintf("send '%s' to", message);
	if (!dm_task_set_sector(task, 0) || !dm_task_set_message(task, message))
		return task_failed(task, verb, name);
	if (run_explained(task, verb, name))
		return -1;
	if (reply)
		*reply = xstrdup(dm_task_get_message_response(task) ?: "");
	return 0;
}

int mapper_events_open(void)
{
	int fd;

	if (mapper_open())
		return -1;
	fd = open(CONTROL_NODE, O_RDWR | O_CLOEXEC);
	return fd < 0 ? fail("cannot open %s: %s", CONTROL_NODE, strerror(errno)) : fd;
}

/* libdevmapper can arm only its own descriptor, which it does not give out. */
int mapper_events_arm(int fd)
{
	struct dm_ioctl request = { .version = { DM_VERSION_MAJOR }, .data_size = sizeof(request) };

	if (ioctl(fd, DM_DEV_ARM_POLL, &request))
		return fail("cannot wait for device-mapper events: %s", strerror(errno));
	return 0;
}
