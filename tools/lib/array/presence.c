// SPDX-License-Identifier: GPL-2.0-only
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <xxhash.h>

#include "lib/array/hang.h"
#include "lib/array/presence.h"
#include "lib/system/stack.h"

/* The list of NBD receivers serves for so many seconds, so that one look makes it once. */
#define RECEIVERS_KEPT 0.2

/* Of SCSI disks and NVMe controllers. One that is blocked or resetting may yet answer. */
static bool is_offline(dev_t disk)
{
	struct device_text state = device_attribute(disk, "device/state");

	return strstr(state.text, "offline") || !strcmp(state.text, "dead") ||
	       !strcmp(state.text, "cancel") || !strncmp(state.text, "delet", 5);
}

/* A kernel worker that is receiving for nbd3 is called kworker/...+nbd3-recv. */
static bool may_have_receiver(const char *name)
{
	autofree char *wanted = xasprintf("+%s-recv", name);
	static char *workers;
	static double listed;

	if (strcmp(sysfs_text("/proc/2", "comm").text, "kthreadd"))
		return true;
	if (!workers || monotonic_seconds() - listed > RECEIVERS_KEPT) {
		autoglob glob_t processes = {};

		free(workers);
		workers = xstrdup("");
		glob("/proc/[0-9]*", GLOB_NOSORT, NULL, &processes);
		for (size_t i = 0; i < processes.gl_pathc; i++)
			append(&workers, "%s ", sysfs_text(processes.gl_pathv[i], "comm").text);
		listed = monotonic_seconds();
	}
	return strstr(workers, wanted);
}

/*
 * While an NBD device is open, sysfs shows nothing of its disconnection. But its receivers
 * end. A read confirms that: it fails at once, without reaching any disk.
 */
static bool is_disconnected(dev_t disk)
{
	struct device_text node = device_node(disk);
	autofree char *key = xasprintf(" %s ", node.text);
	static char *confirmed;

	if (strncmp(node.text, "/dev/nbd", 8) || may_have_receiver(basename(node.text)))
		return false;
	if (confirmed && strstr(confirmed, key))
		return true;
	if (hang_can_read(disk))
		return false;
	append(&confirmed, "%s", key);
	return true;
}

/* The link to a disk that has gone stays, and a new disk of that name does not link back. */
static bool link_is_broken(const char *link, const char *holder)
{
	autofree char *back = xasprintf("%s/holders/%s", link, holder);
	struct stat status;

	return access(back, F_OK) && !lstat(link, &status);
}

/* Multipath and RAID devices may do with any of those beneath them. */
static bool has_lost_its_base(dev_t disk)
{
	autofree char *directory = device_sysfs_path(disk, ".");
	autofree char *own = realpath(directory, NULL);
	autofree char *pattern = device_sysfs_path(disk, "slaves/*");
	autoglob glob_t links = {};
	size_t gone = 0;

	if (!own || glob(pattern, 0, NULL, &links))
		return !strncmp(device_attribute(disk, "dm/uuid").text, "mpath-", 6);
	for (size_t i = 0; i < links.gl_pathc; i++) {
		dev_t below = device_lookup(sysfs_text(links.gl_pathv[i], "dev").text);

		gone += link_is_broken(links.gl_pathv[i], basename(own)) ||
			(below && device_is_gone(below));
	}
	return gone == links.gl_pathc ||
	       (gone && (device_has_target(disk, "linear") || device_has_target(disk, "striped")));
}

bool device_is_gone(dev_t dev)
{
	dev_t disk = device_whole(dev);

	return !device_sectors(dev) || !device_sectors(disk) || is_offline(disk) ||
	       is_disconnected(disk) || has_lost_its_base(disk);
}

uint64_t device_sequence(dev_t dev)
{
	return device_number(device_whole(dev), "diskseq");
}

static void describe(dev_t dev, char **text)
{
	autofree dev_t *below = NULL;
	int count = device_slaves(dev, &below);

	append(text, "%llu %llu %llu %d %d(", (unsigned long long)device_sequence(dev),
	       device_number(dev, "start"), device_sectors(dev), device_is_readonly(dev),
	       is_offline(device_whole(dev)));
	for (int i = 0; i < count; i++)
		describe(below[i], text);
	append(text, ")");
}

uint64_t device_stamp(dev_t dev)
{
	autofree char *text = NULL;

	describe(dev, &text);
	return XXH64(text, strlen(text), device_traffic(dev).sectors[TRAFFIC_WRITES]);
}
