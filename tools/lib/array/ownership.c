// SPDX-License-Identifier: GPL-2.0-only
#include "lib/array/disk.h"
#include "lib/array/options.h"
#include "lib/array/ownership.h"
#include "lib/system/message.h"

char *ownership_text(const struct meshr_owner *owner)
{
	const enum whose whose = machine_judge(owner);

	if (whose == NOBODYS)
		return xstrdup("none");
	return xasprintf("%s host (%s)", whose == OURS ? "this" : "another",
			 *owner->name ? owner->name : meshr_host_text(owner->host).text);
}

bool ownership_passes_over(const struct meshr_super *super)
{
	autofree char *host = ownership_text(&super->owner);

	if (machine_judge(&super->owner) != ANOTHERS)
		return false;
	say("The array '%s' belongs to %s, and is left alone. To take it: meshraid assemble --scan --uuid %s --adopt",
	    super_name(super).text, host, uuid_text(super->uuid).text);
	return true;
}

int ownership_check(const struct meshr_super *super, const char *name)
{
	autofree char *host = ownership_text(&super->owner);

	if (machine_judge(&super->owner) != ANOTHERS || !super->owner.running)
		return 0;
	return fail("%s belongs to %s, which has not stopped it. Two hosts that write would destroy it: once that one is sure to be down, give --adopt. --readonly lets you look",
		    name, host);
}

static bool has_moved_on(const struct disk *disk)
{
	autodisks struct disks again = {};
	const struct disk *now = disk_open(&again, disk->path, DISK_QUIET);

	return now && disk_is_member(now) &&
	       now->probe.super->generation > disk->probe.super->generation &&
	       machine_judge(&now->probe.super->owner) == ANOTHERS;
}

int ownership_check_still(const struct roster *roster, const char *name)
{
	const struct meshr_owner *owner = &roster->verdict.newest->owner;
	autofree char *host = ownership_text(owner);

	if (machine_judge(owner) != ANOTHERS || !owner->running)
		return 0;
	for (unsigned int i = 0; i < roster->geo.members; i++)
		if (roster->disks[i] && has_moved_on(roster->disks[i]))
			return fail("%s: %s is alive and running the array; stop it there first", name, host);
	return 0;
}

void ownership_claim(const struct meshr_super *super, bool adopt, struct meshr_table *table)
{
	const enum whose whose = machine_judge(&super->owner);

	if ((whose == NOBODYS && !adopt) || !machine_sign(table))
		return;
	table->adopt = adopt && whose == ANOTHERS;
	if (whose == OURS && !*table->owner.name)
		strcpy(table->owner.name, super->owner.name);
}
