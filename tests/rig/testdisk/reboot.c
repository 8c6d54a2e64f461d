// SPDX-License-Identifier: GPL-2.0-only
/*
 * A real reboot would end the test. So writing to /sys/kernel/debug/testdisk/announce-reboot
 * calls the reboot notifiers of dm-meshraid, and no others. They are found by following the
 * kernel's chain from a notifier that is put at its head.
 */
#include <linux/debugfs.h>
#include <linux/kallsyms.h>
#include <linux/reboot.h>

#include "disk.h"

static int ignore(struct notifier_block *block, unsigned long action, void *data)
{
	return NOTIFY_DONE;
}

static int announce(void *unused, u64 value)
{
	struct notifier_block head = { .notifier_call = ignore, .priority = INT_MAX };
	struct notifier_block *block = &head;
	char name[KSYM_SYMBOL_LEN];

	register_reboot_notifier(&head);
	while ((block = rcu_dereference_raw(block->next))) {
		sprint_symbol(name, (unsigned long)block->notifier_call);
		if (strstr(name, "[dm_meshraid]"))
			block->notifier_call(block, SYS_RESTART, NULL);
	}
	unregister_reboot_notifier(&head);
	return 0;
}
DEFINE_DEBUGFS_ATTRIBUTE(announce_fops, NULL, announce, "%llu\n");

void td_reboot_init(struct dentry *directory)
{
	debugfs_create_file_unsafe("announce-reboot", 0200, directory, NULL, &announce_fops);
}
