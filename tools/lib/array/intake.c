// SPDX-License-Identifier: GPL-2.0-only
#include "lib/array/busy.h"
#include "lib/array/intake.h"
#include "lib/array/knock.h"
#include "lib/array/live.h"
#include "lib/array/retired.h"
#include "lib/array/sharing.h"
#include "lib/array/spares.h"
#include "lib/array/tags.h"
#include "lib/array/wiring.h"
#include "lib/system/message.h"

int intake_add(struct intake *intake, const char *word, unsigned int slot)
{
	const unsigned int count = intake->listing.count;

	for (unsigned int i = 0; i < count; i++)
		if (intake->slots[i] == slot)
			return fail("D%u is given twice", slot);
	intake->words[count] = (char *)word;
	intake->slots[count] = slot;
	intake->listing = (struct listing) { intake->words, count + 1, intake->slots };
	return 0;
}

/* The claim would fail too, but with a mere "in use". */
static int check_not_in_table(const struct array *array, const char *word)
{
	dev_t devs[2];

	drive_lookup(word, devs);
	for (int p = 0; p < 2; p++) {
		const int member = array_member_on(array, devs[p]);

		if (member >= 0)
			return fail("%s is D%d of %s already%s", word, member, array->map.name,
				    member_is_vacant(&array->members[member]) ?
				    "; 'meshraid add' takes it back" : "");
		if (array_heir_on(array, devs[p]) >= 0)
			return fail("%s is the new disk for D%d of %s already", word,
				    array_heir_on(array, devs[p]), array->map.name);
	}
	return 0;
}

static int check_one(struct intake *intake, const struct array *array, unsigned int n)
{
	const char *word = intake->words[n];
	struct newcomer *new = &intake->newcomers[n];

	*new = (struct newcomer) { array->map.name, intake->live, intake->force };
	if (check_not_in_table(array, word) ||
	    drive_open(&intake->disks, word, DISK_WRITE | DISK_CLAIM, &intake->drives[n]) ||
	    newcomer_meet(new, &intake->drives[n]) || live_check_not_heir(array, new->disk))
		return -1;
	if (newcomer_is_own(new))
		return fail("%s is D%u of %s, or a copy of it. 'meshraid add' takes a member back; 'meshraid wipe' makes it a new disk",
			    word, disk_slot(new->disk), array->map.name);
	return newcomer_check_content(new);
}

int intake_check(struct intake *intake, const struct array *array)
{
	const unsigned int count = intake->listing.count;
	int result = 0;

	intake->drives = xcalloc(count, sizeof(*intake->drives));
	intake->newcomers = xcalloc(count, sizeof(*intake->newcomers));
	array_knock(array, NULL, 0);
	if (array_need_answers(array))
		return -1;
	drives_knock(intake->listing.words, count);
	intake->live = live_super(&intake->disks, array);
	if (!intake->live || check_listed_once(&intake->listing, true))
		return -1;
	for (unsigned int i = 0; i < count; i++)
		result |= check_one(intake, array, i);
	return result ?: check_not_busy(intake->drives, count, NULL);
}

/* The array as it would be in the end, with every member in sync. */
static struct array *foresee(const struct intake *intake, const struct line *line)
{
	const struct meshr_table *table = &line->table;
	const unsigned int members = meshr_shape_members(&table->shape);
	struct array *array = xcalloc(1, sizeof(*array) + members * sizeof(struct member));
	autofree struct line *end = xcalloc(1, sizeof(*end));

	*end = *line;
	for (unsigned int i = 0; i < intake->listing.count; i++)
		line_set_member(end, intake->slots[i], &intake->drives[i]);
	meshr_geometry_init(&array->geo, &table->shape, table->layout, table->chunk);
	array->nr_members = members;
	for (unsigned int i = 0; i < members; i++) {
		array->members[i] = end->members[i];
		array->members[i].health = HEALTH_IN_SYNC;
	}
	return array;
}

void intake_warn_of_wiring(const struct intake *intake, const struct line *line)
{
	autofree struct array *array = foresee(intake, line);
	autofree struct controller *controllers = NULL;
	const int count = wiring_read(&array->geo, array->members, &(struct meshr_set) {}, &controllers);

	for (int i = 0; i < count; i++) {
		autofree char *members = members_text(&controllers[i].dependent);

		if (!controllers[i].survivable)
			warning("losing controller %s would be fatal: it will carry %s",
				controllers[i].name, members);
	}
	warn_of_shared_disks(array);
}

int intake_load(struct intake *intake, struct line *line, const struct array *array, int lock)
{
	const unsigned int count = intake->listing.count;

	for (unsigned int i = 0; i < count; i++) {
		if (newcomer_prepare(&intake->newcomers[i], false))
			return -1;
		drive_drop_partitions(&intake->drives[i]);
	}
	disks_close(&intake->disks);
	if (line_reload(line, array, lock))
		return -1;
	for (const struct newcomer *new = intake->newcomers; new < intake->newcomers + count; new++) {
		spares_forget(array->uuid, new->disk->dev);
		retired_forget(array, new->disk->dev, !newcomer_is_spare(new));
	}
	array_store_nameplates(array->map.name);
	return 0;
}

void intake_free(struct intake *intake)
{
	disks_free(&intake->disks);
	free(intake->drives);
	free(intake->newcomers);
}
